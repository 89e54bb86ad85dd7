.. Written by benchmarks/recommended.py.

.. csv-table:: Power
   :header-rows: 1

   groups,truth,conditional,Hotelling
   4+4,compound symmetry,98%,31%
   4+4,random slopes,41%,35%
   4+4,SD grows by half at each visit,8%,28%
   8+8,compound symmetry,98%,88%
   8+8,random slopes,32%,95%
   8+8,SD grows by half at each visit,7%,84%
