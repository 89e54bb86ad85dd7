.. Written by benchmarks/tables.py.

.. csv-table:: Every size that misses
   :header-rows: 1

   table,design,sigma,test,published,ours,variant,its size,agrees
   II,C,Identity,LR at 0.05,0.41,0.526,one start,0.46,yes
   II,C,Identity,LR at 0.01,0.262,0.326,one start,0.262,yes
   II,C,CS,LR at 0.05,0.468,0.53,one start,0.456,yes
   II,C,CS,LR at 0.01,0.287,0.366,one start,0.302,yes
   II,C,AR1 0.2,LR at 0.05,0.468,0.535,one start,0.464,yes
   II,C,AR1 0.2,LR at 0.01,0.289,0.361,one start,0.294,yes
   II,C,AR1 0.8,LR at 0.01,0.289,0.365,one start,0.296,yes
   II,C,Antedependence,LR at 0.05,0.534,0.604,one start,0.536,yes
   III,A,Antedependence,"kr, true",0.069,0.043,"one start, expected information",0.043,no
   III,B,Antedependence,"kr, true",0.079,0.036,"one start, expected information",0.038,no
   IV,B,Unstructured,CR0 pan_wall,0.088,0.132,none,,no
   III,B,QRE,"chi2, un",0.36,0.435,"one start, expected information",0.435,no
   III,B,QRE,"residual, un",0.338,0.4,"one start, expected information",0.4,no
   III,C,AR1 0.2,"chi2, un",0.91,0.94,"one start, expected information",0.918,yes
   III,C,AR1 0.2,"residual, un",0.9,0.932,"one start, expected information",0.907,yes
   III,C,Antedependence,"kr, un",0.712,0.642,"one start, expected information",0.69,yes
   9.2.3,C,Antedependence,kr,0.712,0.642,"one start, expected information",0.69,yes
   9.3.3,10 x 20,Antedependence,sandwich,0.003,0.016,none,,no
   9.3.4,10 x 20,Antedependence,sandwich,0.0,0.01,none,,no
   9.3.5,5 x 10,ARH1,kr,0.597,0.653,"one start, expected information",0.669,no
