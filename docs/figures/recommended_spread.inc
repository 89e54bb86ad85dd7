.. Written by benchmarks/recommended.py.

.. csv-table:: Studies in which the note prints
   :header-rows: 1

   SD ratio,groups,compound symmetry,AR(1),random slopes
   1,4+7,3.9%,5.3%,7.7%
   1,5+5,1.9%,3.1%,6.0%
   1,5+5+5+5,4.0%,4.5%,4.1%
   3,5+5,93.5%,90.7%,86.2%
   3,5+5+5+5,99.4%,98.6%,93.7%
