.. Written by benchmarks/peers.py.

.. csv-table:: The other program's time, divided by ours
   :header-rows: 1

   data,covariance,mmrm,nlme,MixedLM,lmer with pbkrtest
   cardiac,un,150,240,,
   fev,un,4.6,10,,
   bcva,un,470,"1,400",,
   cardiac,cs,4.8,0.82,2.1,
   fev,cs,2.2,0.52,11,
   bcva,cs,41,2.7,66,
   sleepstudy,random slope,,,,3.9
   oats,nested intercepts,,,,5.0
   "2,000 simulated subjects",random slope,,,22,

.. csv-table:: The same, with many rows for each subject
   :header-rows: 1

   model and data,our seconds,lmerTest
   "(1 | mouse), 8 x 1,000 cells",0.023,4.8
   "(1 | mouse/field), 8 x 300",0.030,3.4
   "(1 | centre/patient), 10 x 100 x 6",0.049,5.1
   "(cond + x | id), 20 x 100",0.027,8.0
   "(1 | school/pupil), 20 x 250 x 4",0.090,7.3
   "(t | centre/patient), 10 x 300 x 6",0.25,17
   40 subjects x 120 crossed items,0.031,5.4

These used R 4.5.3, mmrm 0.3.18, nlme 3.1.170, lme4 2.0.6, lmerTest 3.2.1, pbkrtest 0.5.5;
and Python 3.11.7, statsmodels 0.15.0, pandas 3.1.2, numpy 2.4.6.
