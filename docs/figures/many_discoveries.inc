.. Written by benchmarks/many.py.

.. csv-table:: At adjusted p < 0.05
   :header-rows: 1

   term,method,false discovery rate,power
   arm,anova_many,2.9%,24.8%
   time,anova_many,3.6%,41.9%
   arm by time,anova_many,3.7%,41.5%
   arm,limma,21.0%,42.7%
   time,limma,25.6%,68.8%
   arm by time,limma,25.1%,67.2%
