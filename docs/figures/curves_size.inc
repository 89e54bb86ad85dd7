.. Written by benchmarks/curves.py.

.. csv-table:: The t test of log EC50, in 4,000 studies
   :header-rows: 1

   Animals a group,Doses,Curves with a note,Studies with no test,False positives
   5,8,3.9%,0.0%,4.5%
   3,6,7.9%,0.0%,5.0%
   3,10,2.8%,0.0%,4.9%
