.. Written by benchmarks/levels.py.

.. csv-table:: False positives at p < 0.05
   :header-rows: 1

   design,conditional,modified,Greenhouse-Geisser,Kenward-Roger
   3 x 7,3.7% to 5.2%,5.0% to 22.4%,0.1% to 5.4%,
   "4 x 5, one dropout",4.2% to 5.5%,4.0% to 19.4%,,
   6 x 10,4.9% to 6.4%,2.0% to 15.7%,0.5% to 5.0%,
   3+3 x 5,4.9% to 5.8%,5.5% to 15.1%,1.5% to 5.0%,
   A,4.8% to 5.7%,4.7% to 11.1%,2.8% to 4.9%,4.6% to 5.1%
   "A, group",4.8% to 5.3%,8.3% to 8.7%,4.8% to 5.3%,4.8% to 5.3%
   B,5.0% to 5.6%,3.5% to 12.7%,,6.6% to 7.1%
   "B, group",5.0% to 5.6%,8.8% to 9.4%,,5.0% to 5.2%
   "4+8 x 5, six dropouts",4.4% to 6.2%,3.1% to 13.0%,,
   "4+4+4 x 6, 15% gaps",4.2% to 5.3%,0.9% to 9.8%,,
   C,4.7% to 5.4%,4.4% to 6.5%,,64.3% to 67.4%
   "crossover, 6 x 3",4.2% to 5.2%,5.8% to 10.0%,,47.3% to 49.4%
   "Latin square, 4 x 4",0.6% to 4.5%,0.8% to 11.1%,,

.. csv-table:: The same at p < 0.01
   :header-rows: 1

   design,conditional,modified,Greenhouse-Geisser,Kenward-Roger
   3 x 7,0.0% to 0.9%,0.4% to 12.5%,0.0% to 1.3%,
   "4 x 5, one dropout",0.1% to 0.7%,0.4% to 10.6%,,
   6 x 10,0.7% to 1.3%,0.1% to 5.7%,0.0% to 1.2%,
   3+3 x 5,0.6% to 1.0%,0.6% to 6.2%,0.1% to 1.1%,
   A,0.8% to 1.1%,0.5% to 3.5%,0.3% to 1.2%,0.8% to 1.1%
   "A, group",0.9% to 1.1%,2.8% to 3.1%,0.9% to 1.1%,0.9% to 1.1%
   B,0.8% to 1.2%,0.2% to 4.3%,,1.7% to 2.2%
   "B, group",0.9% to 1.2%,3.2% to 3.6%,,0.9% to 1.1%
   "4+8 x 5, six dropouts",0.7% to 1.6%,0.3% to 5.2%,,
   "4+4+4 x 6, 15% gaps",0.8% to 1.1%,0.0% to 2.9%,,
   C,0.5% to 1.1%,0.4% to 1.2%,,50.5% to 54.6%
   "crossover, 6 x 3",0.4% to 1.1%,0.8% to 3.7%,,31.9% to 32.6%
   "Latin square, 4 x 4",0.0% to 0.3%,0.1% to 3.6%,,

.. csv-table:: The same at p < 0.05, lognormal errors
   :header-rows: 1

   design,conditional,modified,Greenhouse-Geisser
   3 x 7,1.4% to 7.6%,3.6% to 26.3%,0.0% to 7.6%
   "4 x 5, one dropout",2.1% to 8.1%,3.3% to 23.3%,
   6 x 10,1.6% to 8.9%,1.4% to 18.3%,0.3% to 8.2%
   3+3 x 5,2.7% to 4.3%,4.3% to 13.8%,1.0% to 4.4%
   A,3.3% to 4.4%,3.7% to 10.7%,1.9% to 4.1%
   "A, group",4.4% to 4.7%,7.6% to 8.3%,4.4% to 4.7%
   B,3.0% to 4.6%,2.9% to 11.6%,
   "B, group",4.4% to 5.1%,8.2% to 8.8%,
   "4+8 x 5, six dropouts",3.8% to 5.7%,2.9% to 12.0%,
   "4+4+4 x 6, 15% gaps",3.3% to 4.3%,2.2% to 8.8%,
   C,4.2% to 4.7%,3.7% to 5.5%,
   "crossover, 6 x 3",3.6% to 4.6%,5.3% to 8.9%,
   "Latin square, 4 x 4",0.5% to 4.3%,0.8% to 9.5%,

.. csv-table:: Power at equal size
   :header-rows: 1

   design,conditional,modified,Greenhouse-Geisser,Kenward-Roger
   3 x 7,64%,59%,56%,
   "4 x 5, one dropout",53%,47%,,
   6 x 10,86%,76%,74%,
   3+3 x 5,69%,62%,60%,
   A,77%,71%,69%,77%
   "A, group",42%,42%,42%,42%
   B,71%,61%,,58%
   "B, group",37%,36%,,38%
   "4+8 x 5, six dropouts",82%,69%,,
   "4+4+4 x 6, 15% gaps",96%,92%,,
   C,86%,86%,,13%
   "crossover, 6 x 3",57%,59%,,9%
   "Latin square, 4 x 4",61%,68%,,
