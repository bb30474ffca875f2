class P:
    T=3.5; fy=2.5; fc=2.0; rel=.02; relc=.005; pool=5; lo=128; hi=230; k0=.05; k1=1.0
    smin=.3; sc0=4; sc1=.06; sg=5; scos=.7; sflat=0; sw=9; sv=8
    open=3; sf=.1; ghost=.5; close=5; hole=.25; tb=4; tn=8; clip=9; guard=2
    gabs=.25
