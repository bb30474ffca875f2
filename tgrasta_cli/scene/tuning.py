class P:
    T=3.5; fy=2.5; fc=2.0; rel=.035; relc=.015; udark=.45; urise=6; umax=.5; ucut=3; uc=16; uw=7; umed=5; pool=5; lo=128; hi=230; k0=.05; k1=1.0
    smin=.3; sc0=5; sc1=.1; sg=5; scos=.55; sflat=0; sw=9; sv=8
    open=3; sf=.1; ghost=.5; close=5; hole=.25; tb=4; tn=8; clip=9; guard=2
    gabs=.25
    gst=.3; terms=5
    py=14; pc=8; pn=2; bend=1.0; bend2=.6; typ=1.5; swin=25; sway=.1; boost=3; fast=.4; upset=6; jump=20; tp=20; sgrow=4; rim=.25; rimw=2; ec=.05; s0=.01; s1=15; uflat=2.5; uk=.7; cg=2
    rank=None; sat=240; sat2=205; mrms=1.0
