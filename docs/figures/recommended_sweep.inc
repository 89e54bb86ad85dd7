.. Written by benchmarks/recommended.py.

.. csv-table:: False positives in 1,000
   :header-rows: 1

   test,studies,median,largest,above 75,above 100,"of those, with no caution"
   CR2,148,46,65,0,0,0
   Kenward-Roger,120,45,72,0,0,0
   Satterthwaite,1,30,30,0,0,0
   conditional,331,50,134,3,2,0
   all,600,48,134,3,2,0

.. csv-table:: The worst ten
   :header-rows: 1

   study,term,truth,test,size,caution
   "``y ~ arm * C(t); time='t', weights='w', cov='ante1'; 19 subjects, 4 times, 76 rows``",arm:t,"serial 1.8, rho 0.5, growth 4, noise 1",conditional,134,yes
   "``y ~ arm * C(t); time='t', weights='w', cov='id'; 28 subjects, 4 times, 112 rows``",arm:t,"intercept 2.1, serial 2.5, growth 4, noise 1",conditional,116,yes
   "``y ~ arm * t; time='t', weights='w', cov='sample'; 16 subjects, 6 times, 96 rows``",arm:t,"slope 2.4, rho 0.5, growth 1, noise 1",conditional,92,yes
   "``y ~ arm * C(t) + (1 | id); 12 subjects, 2 times, 358 rows``",arm:t,"slope 0.37, serial 0.6, rho 0.95, growth 1, noise 1",conditional,73,no
   "``y ~ t + (t || id); time='t'; 3 subjects, 20 times, 20 rows``",t,"slope 4.9, rho 0.5, growth 2, noise 1",Kenward-Roger,72,yes
   "``y ~ arm * t + (t || id); time='t'; 9 subjects, 45 times, 45 rows``",arm:t,"slope 3.6, serial 1.7, rho 0.8, growth 1, noise 1",Kenward-Roger,71,yes
   "``y ~ arm + x + (x | id); 8 subjects, 1 times, 126 rows``",arm,"intercept 1.8, slope 2.5, serial 2.5, growth 1, noise 1, slope_on_x 0.35",Kenward-Roger,71,yes
   "``y ~ C(t) + (1 | id/t); time='t'; 3 subjects, 2 times, 24 rows``",t,"serial 1.9, growth 2, noise 1",Kenward-Roger,65,yes
   "``y ~ t + (t || id); 5 subjects, 33 times, 33 rows``",t,"intercept 1.6, slope 2.9, rho 0.5, growth 1, noise 1",Kenward-Roger,65,yes
   "``y ~ arm * t + (t | id); time='t'; 66 subjects, 2 times, 132 rows``",arm:t,"intercept 1.3, rho 0.95, growth 1, noise 1",CR2,65,no
