.. Written by benchmarks/levels.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   groups,doubled SD,term,pooled,cov_by
   4+8,small group,group:time,12.0% to 18.1%,4.5% to 7.1%
   4+8,small group,time,12.0% to 18.1%,4.7% to 7.1%
   4+8,small group,group,11.7% to 12.5%,5.8% to 6.3%
   4+8,large group,group:time,0.8% to 2.3%,4.0% to 4.8%
   4+8,large group,time,0.7% to 2.3%,3.9% to 5.1%
   4+8,large group,group,2.0% to 2.3%,4.2% to 5.2%
   4+6+8,small group,group:time,10.2% to 15.2%,5.6% to 6.8%
   4+6+8,small group,time,9.7% to 13.8%,4.6% to 6.3%
   4+6+8,small group,group,9.7% to 10.4%,5.4% to 6.0%
   4+6+8,large group,group:time,2.1% to 3.3%,4.8% to 5.6%
   4+6+8,large group,time,1.2% to 2.7%,4.4% to 5.3%
   4+6+8,large group,group,3.2% to 3.7%,4.6% to 5.2%
