.. Written by benchmarks/curves.py.

.. csv-table:: Well-specified curves that are called a misfit, of 4,000
   :header-rows: 1

   Curve,Noise of 3%,Noise of 10%,"Noise of 10%, in triplicate"
   dose_response,0.0%,0.4%,0.4%
   logistic,0.0%,0.2%,0.4%
   michaelis_menten,0.0%,0.3%,0.0%
   exponential,0.1%,0.2%,0.4%
   plateau,0.0%,0.6%,0.4%
