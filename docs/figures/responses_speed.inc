.. Written by benchmarks/responses_peers.py.

.. csv-table:: From the formula to the tests and twelve intervals
   :header-rows: 1

   values,"our seconds, 8+8 x 4","glmmTMB with emmeans, over ours","4,000 subjects, over 400"
   limit,0.21,0.86,5.5
   counts,0.16,1.3,5.7
   proportions,0.18,1.7,5.8
