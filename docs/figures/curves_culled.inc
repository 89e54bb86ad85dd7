.. Written by benchmarks/curves.py.

.. csv-table:: The ratio of two groups and its 95% interval, in 500 studies
   :header-rows: 1

   Comparison,Animals a group,Refused,Bias of the ratio,Coverage
   Area,3,24,+2.2%,0.941
   Area,5,39,+1.0%,0.937
   Area,8,56,+1.6%,0.935
