.. Written by benchmarks/recommended.py.

.. csv-table:: Studies with no effect, in per cent
   :header-rows: 1

   groups,SD ratio,truth,false positives,with no caution,caution
   3+6,1.0,compound symmetry,4.9,2.6,6.0
   3+6,1.5,AR(1),12.7,5.4,
   3+6,2.0,random slopes,14.3,4.3,
   3+6,3.0,compound symmetry,23.3,2.5,
   4+8,1.0,AR(1),5.4,3.4,6.5
   4+8,1.5,random slopes,10.8,4.8,
   4+8,2.0,compound symmetry,17.7,3.1,
   4+8,3.0,AR(1),20.1,2.1,
   5+7,1.0,random slopes,5.6,4.0,5.5
   5+7,1.5,compound symmetry,8.8,4.9,
   5+7,2.0,AR(1),10.4,3.8,
   5+7,3.0,random slopes,12.2,1.9,
   4+6+6,1.0,compound symmetry,5.1,4.3,2.8
   4+6+6,1.5,AR(1),9.4,5.6,
   4+6+6,2.0,random slopes,10.8,5.9,
   4+6+6,3.0,compound symmetry,19.0,1.2,
