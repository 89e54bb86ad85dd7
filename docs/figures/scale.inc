.. Written by benchmarks/scale.py.

.. csv-table:: From the formula to Kenward-Roger, Box and sandwich tests
   :header-rows: 1

   subjects,visits,gaps,cov,seconds,GB
   "10,000",10,dropout,un,0.29,0.38
   "100,000",10,dropout,un,2.2,1.49
   "2,000",20,scattered,un,1.0,0.33
   "20,000",20,scattered,un,6.2,0.78
   200,200,scattered,ar1,1.6,0.34
