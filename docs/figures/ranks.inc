.. Written by benchmarks/ranks.py.

.. csv-table:: False positives, over every term and kind of values
   :header-rows: 1

   subjects,"ranks, auto","ranks, ats",raw,logged
   3,4.4% to 5.6%,7.2% to 8.8%,1.0% to 3.8%,1.8% to 4.1%
   4,4.7% to 6.6%,6.6% to 7.7%,1.0% to 4.4%,1.9% to 5.4%
   8,5.0% to 6.2%,5.5% to 6.8%,1.0% to 5.8%,1.3% to 5.9%
   3+3,0.0% to 5.6%,3.6% to 7.2%,1.2% to 5.3%,1.3% to 5.3%
   4+8,4.9% to 6.4%,5.4% to 6.5%,0.8% to 6.3%,1.2% to 6.8%
   6+6,4.6% to 6.3%,4.6% to 6.6%,1.1% to 6.0%,1.4% to 6.0%
   6+6+6,4.6% to 5.7%,4.1% to 5.8%,0.9% to 5.6%,1.1% to 5.6%

.. csv-table:: Power for time, in four subjects
   :header-rows: 1

   values,"ranks, auto","ranks, ats",raw,logged
   normal,61%,70%,54%,54%
   lognormal,61%,70%,12%,53%
   outliers,49%,55%,20%,21%
   detection limit,61%,70%,47%,27%
   scores,56%,66%,50%,34%

.. csv-table:: Power for the interaction, in 6+6 subjects
   :header-rows: 1

   values,"ranks, auto","ranks, ats",raw,logged
   normal,56%,59%,61%,59%
   lognormal,54%,56%,33%,60%
   outliers,43%,44%,13%,16%
   detection limit,57%,60%,51%,36%
   scores,51%,54%,53%,38%

.. csv-table:: The same, where both groups also rise by four SDs
   :header-rows: 1

   values,"ranks, auto","ranks, ats",raw,logged
   normal,44%,46%,61%,51%
   lognormal,43%,45%,41%,60%
   outliers,19%,21%,13%,13%
   detection limit,46%,47%,44%,10%
   scores,15%,15%,11%,7%
