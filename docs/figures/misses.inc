.. Written by benchmarks/tables.py.

.. csv-table:: Every size that misses
   :header-rows: 1

   table,design,sigma,test,published,ours,variant,its size,agrees
   II,C,Identity,LR at 0.05,41.0%,52.6%,one start,46.0%,yes
   II,C,Identity,LR at 0.01,26.2%,32.6%,one start,26.2%,yes
   II,C,CS,LR at 0.05,46.8%,53.0%,one start,45.6%,yes
   II,C,CS,LR at 0.01,28.7%,36.6%,one start,30.2%,yes
   II,C,AR1 0.2,LR at 0.05,46.8%,53.5%,one start,46.4%,yes
   II,C,AR1 0.2,LR at 0.01,28.9%,36.1%,one start,29.4%,yes
   II,C,AR1 0.8,LR at 0.01,28.9%,36.5%,one start,29.6%,yes
   II,C,Antedependence,LR at 0.05,53.4%,60.4%,one start,53.6%,yes
   III,A,Antedependence,"kr, true",6.9%,4.3%,"one start, expected information",4.3%,no
   III,B,Antedependence,"kr, true",7.9%,3.6%,"one start, expected information",3.8%,no
   IV,B,Unstructured,CR0 pan_wall,8.8%,13.2%,none,,no
   III,B,QRE,"chi2, un",36.0%,43.5%,"one start, expected information",43.5%,no
   III,B,QRE,"residual, un",33.8%,40.0%,"one start, expected information",40.0%,no
   III,C,AR1 0.2,"chi2, un",91.0%,94.0%,"one start, expected information",91.8%,yes
   III,C,AR1 0.2,"residual, un",90.0%,93.2%,"one start, expected information",90.7%,yes
   III,C,Antedependence,"kr, un",71.2%,64.2%,"one start, expected information",69.0%,yes
   9.2.3,C,Antedependence,kr,71.2%,64.2%,"one start, expected information",69.0%,yes
   9.3.3,10 x 20,Antedependence,sandwich,0.3%,1.6%,none,,no
   9.3.4,10 x 20,Antedependence,sandwich,0.0%,1.0%,none,,no
   9.3.5,5 x 10,ARH1,kr,59.7%,65.3%,"one start, expected information",66.9%,no
