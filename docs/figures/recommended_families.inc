.. Written by benchmarks/recommended.py.

.. csv-table:: Families with a false positive, over three covariances
   :header-rows: 1

   design,test,tukey,dunnett,law used,"any other, at most"
   "7 times, 3 subjects",conditional,4.6% to 4.9%,3.9% to 4.8%,Bonferroni,5.0%
   "7 times, 4 subjects",conditional,4.2% to 4.9%,3.7% to 4.4%,Bonferroni,5.0%
   "7 times, 6 subjects",conditional,4.1% to 5.0%,3.4% to 4.7%,Bonferroni,5.1%
   "7 times, 10 subjects",conditional,2.8% to 4.1%,2.7% to 4.6%,Bonferroni,4.6%
   "7 times, 80 subjects",Kenward-Roger,4.0% to 5.4%,4.5% to 4.9%,their own,5.7%
   "5 times, 4 subjects, 1 dropout",conditional,3.1% to 3.7%,3.0% to 4.3%,Bonferroni,4.4%
   "5 times, 8 subjects, 3 dropouts",conditional,3.4% to 4.0%,4.0% to 4.6%,Bonferroni,4.7%
   "4 groups of 3, last time",conditional,2.3% to 2.8%,2.6% to 3.5%,Bonferroni,3.6%
   "4 groups of 5, 8 dropouts",conditional,2.1% to 2.4%,2.3% to 2.4%,Bonferroni,2.6%
   "4 groups of 4, cov_by",conditional,2.6% to 3.1%,3.0% to 3.3%,Bonferroni,3.4%
   "5 times, 40 subjects, cs",CR2,2.9% to 4.2%,3.1% to 4.3%,Bonferroni,4.4%
   "3 drugs, 4 donors, (1 | donor/drug)",conditional,5.1%,5.0%,Bonferroni,5.1%
