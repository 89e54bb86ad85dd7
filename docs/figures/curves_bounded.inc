.. Written by benchmarks/curves.py.

.. csv-table:: The ratio of two groups and its 95% interval, in 500 studies
   :header-rows: 1

   Comparison,Animals a group,Refused,Bias of the ratio,Coverage
   EC50,3,0,-27.7%,0.930
   EC50,5,0,-5.4%,0.922
   EC50,8,0,+11.3%,0.940
   "EC50, plateaus held",3,0,-2.9%,0.962
   "EC50, plateaus held",5,0,+2.2%,0.958
   "EC50, plateaus held",8,0,-0.6%,0.970
   Doubling time,3,0,+5.3%,0.970
   Doubling time,5,0,+10.3%,0.970
   Doubling time,8,0,+8.6%,0.946
