.. Written by benchmarks/responses.py.

.. csv-table:: Of each kind's 60 conditions, those that meet a target
   :header-rows: 1

   target,limit,counts,proportions
   every size at most 7.5%,100.0%,93.3%,100.0%
   every size at most 10%,100.0%,100.0%,100.0%
   coverage of at least 92%,90.0%,100.0%,98.3%
   bias of at most 10%,83.3%,100.0%,88.3%
   power at most 10 points lower,91.7%,98.3%,93.3%

.. csv-table:: Over the ten designs
   :header-rows: 1

   values,size,coverage,"bias, %","power, points",size if transformed
   limit: up to 15% censored,2.2% to 6.1%,94.1% to 97.2%,-5 to +5,-9 to +2,3.8% to 6.2%
   limit: up to 42% censored,2.7% to 5.6%,94.7% to 98.0%,-5 to +5,-16 to +9,4.2% to 8.0%
   limit: up to 80% censored,1.7% to 7.5%,91.4% to 98.5%,,-15 to +25,7.5% to 29.2%
   limit: SD rises,2.3% to 5.6%,94.0% to 97.9%,-12 to -1,-17 to +6,4.6% to 10.9%
   limit: SD falls,2.2% to 6.0%,89.1% to 98.7%,,-15 to +37,5.2% to 9.6%
   limit: one arm has twice the SD,2.1% to 5.5%,93.3% to 97.1%,-14 to -3,-14 to +8,5.3% to 16.4%
   counts: mean from 1,2.3% to 6.5%,93.7% to 99.3%,-6 to +8,-9 to +3,4.9% to 19.5%
   "counts: mean from 4, SD 0.8",3.6% to 7.6%,92.8% to 96.4%,-7 to +6,-9 to +4,4.0% to 9.4%
   counts: mean from 30,3.3% to 6.8%,93.4% to 96.8%,-1 to +2,-6 to +6,3.2% to 5.4%
   counts: mean from 0.3,1.3% to 6.7%,94.3% to 99.8%,-8 to +10,-14 to +12,4.5% to 12.6%
   counts: SD rises,3.2% to 6.7%,92.0% to 96.7%,-2 to +4,-4 to +6,3.9% to 5.3%
   counts: 30% more zeros,1.3% to 8.0%,94.8% to 98.2%,-4 to +6,+0 to +53,4.5% to 6.1%
   proportions: 1 trial,0.0% to 5.8%,94.1% to 100.0%,-8 to +2395,-15 to +6,3.5% to 6.2%
   proportions: 4 trials,2.4% to 5.8%,94.6% to 99.0%,-4 to +16,-10 to +4,4.0% to 6.1%
   proportions: 10 trials,2.9% to 6.4%,93.7% to 97.9%,-1 to +9,-8 to +3,4.0% to 5.7%
   proportions: 40 trials,3.4% to 6.6%,94.2% to 97.1%,-1 to +7,-7 to +7,3.5% to 5.0%
   proportions: SD rises,3.2% to 5.7%,94.1% to 97.5%,-1 to +15,-8 to +1,4.1% to 5.2%
   "proportions: rare, of 20",2.5% to 6.8%,91.2% to 98.7%,-1 to +10,-14 to +3,5.5% to 19.8%

.. csv-table:: False positives in other designs
   :header-rows: 1

   design,limit,counts,proportions
   "crossover, 9 x 3, one gap",2.9%,3.9%,4.1%
   "one group, 4 x 7",1.7%,4.0%,2.7%
   4+4+4 x 6,4.8%,7.2%,3.9%
   "slopes, 4+4 x 6",3.6%,5.0%,2.1%
   "a covariate, 4+4 x 3",3.0%,4.2%,2.8%
   2 to 20 cells from 4+4,2.1%,2.8%,1.4%
