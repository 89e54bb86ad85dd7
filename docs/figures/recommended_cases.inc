.. Written by benchmarks/recommended.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   model,truth,test,auto,the model's Kenward-Roger
   (t | id); 6+6 x 8,AR(1),conditional,4.4%,4.8%
   "(1 | id), no time=; 6+6 x 8",AR(1),conditional,4.7%,30.4%
   "(1 | id), no time=; 6+6 x 8",random slopes,conditional,4.5%,41.2%
   cs; 20+20 x 5,random slopes,CR2,4.5%,28.0%
   "cs; 6+6, actual days",random slopes,CR2,5.0%,27.8%
   cs; 5+5 x 60,intercept and AR(1),conditional,4.6%,49.9%
   (1 | donor); 4 x 3 drugs x 3 wells,donor by drug,conditional,4.8%,29.2%
   "rc, weights 1 and 20; 6+6 x 4",random slopes,conditional,2.7%,5.0%
