.. Written by benchmarks/peers.py.

.. csv-table:: The other program's time, divided by ours
   :header-rows: 1

   data,covariance,mmrm,nlme,MixedLM,lmer with pbkrtest
   cardiac,un,100,160,,
   fev,un,4.5,9.2,,
   bcva,un,390,"1,200",,
   cardiac,cs,5.8,0.65,2.1,
   fev,cs,1.9,0.56,8.0,
   bcva,cs,28,3.6,31,
   sleepstudy,random slope,,,,3.3
   oats,nested intercepts,,,,6.0
   "2,000 simulated subjects",random slope,,,11,

.. csv-table:: The same, with many rows for each subject
   :header-rows: 1

   model and data,our seconds,lmerTest
   "(1 | mouse), 8 x 1,000 cells",0.019,4.2
   "(1 | mouse/field), 8 x 300",0.017,5.5
   "(1 | centre/patient), 10 x 100 x 6",0.042,4.0
   "(cond + x | id), 20 x 100",0.023,7.6
   "(1 | school/pupil), 20 x 250 x 4",0.076,6.3
   "(t | centre/patient), 10 x 300 x 6",0.20,16
   40 subjects x 120 crossed items,0.017,6.7

These used R 4.5.3, mmrm 0.3.18, nlme 3.1.170, lme4 2.0.6, lmerTest 3.2.1, pbkrtest 0.5.5;
and Python 3.11.7, statsmodels 0.15.0, pandas 3.1.2, numpy 2.4.6.
