.. Written by benchmarks/scale.py.

.. csv-table:: From the formula to Kenward-Roger, Box and sandwich tests
   :header-rows: 1

   subjects,visits,gaps,cov,seconds,GB
   "10,000",10,dropout,un,0.24,0.32
   "100,000",10,dropout,un,2.0,0.81
   "2,000",20,scattered,un,1.0,0.33
   "20,000",20,scattered,un,5.1,0.78
   200,200,scattered,ar1,1.5,0.34
