.. Written by benchmarks/levels.py.

.. csv-table:: False positives at p < 0.05, by the variance of the tested effect between donors
   :header-rows: 1

   random,donors,wells,0.0,0.3,3.0
   (1 | id/drug),3,80%,3.2%,5.5%,6.2%
   (1 | id/drug),3,all,2.8%,6.0%,6.3%
   (1 | id/drug),6,80%,3.1%,4.7%,5.3%
   (1 | id/drug),6,all,3.3%,5.1%,5.4%
   (x || id),3,80%,3.3%,5.8%,6.3%
   (x || id),3,all,3.3%,6.2%,5.5%
   (x || id),6,80%,3.2%,4.8%,5.0%
   (x || id),6,all,3.2%,5.2%,4.6%
