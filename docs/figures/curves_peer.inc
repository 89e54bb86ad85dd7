.. Written by benchmarks/curves.py.

.. csv-table:: Of 2,000 simulated curves
   :header-rows: 1

   Curves,Number
   Fitted by nlsList (nlme 3.1.170),1958
   "Of those, fitted here to the same sum of squares or less",1958
   "Of those, given an EC50 here",1862
   "Given an EC50 here, and not fitted by nlsList",4
   nlsList's time over ours,1.3
