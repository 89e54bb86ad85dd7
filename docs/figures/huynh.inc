.. Written by benchmarks/shrinkage.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   term,errors,groups,IGA,Welch-James,"conditional, by group"
   group:time,normal,8+10+12,4.8% to 5.0%,5.7% to 5.8%,5.2% to 5.6%
   group:time,normal,12+10+8,5.2% to 5.4%,7.1% to 8.0%,5.7% to 5.9%
   group:time,normal,6+10+14,4.5% to 5.1%,5.6% to 6.0%,4.9% to 5.6%
   group:time,normal,14+10+6,5.0% to 5.5%,10.0% to 10.8%,5.3% to 5.7%
   group:time,lognormal,12+15+18,3.9% to 4.2%,4.4% to 5.2%,4.2% to 4.5%
   group:time,lognormal,18+15+12,4.0% to 4.2%,5.0% to 6.8%,4.3% to 4.6%
   group:time,lognormal,16+20+24,4.2% to 4.4%,4.3% to 5.4%,4.4% to 4.7%
   group:time,lognormal,24+20+16,3.9% to 4.4%,4.7% to 6.5%,4.1% to 4.7%
   time,normal,8+10+12,4.9% to 5.4%,4.9% to 5.2%,4.9% to 5.3%
   time,normal,12+10+8,5.1% to 5.4%,5.2% to 5.4%,5.0% to 5.2%
   time,normal,6+10+14,4.8% to 5.2%,4.5% to 4.7%,4.6% to 5.1%
   time,normal,14+10+6,5.5% to 6.2%,5.8% to 6.5%,5.1% to 5.8%
   time,lognormal,12+15+18,4.2% to 5.4%,4.6% to 6.9%,4.2% to 5.5%
   time,lognormal,18+15+12,4.5% to 6.1%,4.7% to 7.3%,4.4% to 6.0%
   time,lognormal,16+20+24,4.5% to 5.1%,5.0% to 6.4%,4.5% to 5.0%
   time,lognormal,24+20+16,4.7% to 5.1%,4.6% to 6.5%,4.7% to 5.0%
