"""One MPS and one GAMS file that use most of their formats."""

MPS = """\
* a comment
NAME          sample
ROWS
 N  cost
 L  below
 G  above
 E  equal
 E  wide
 N  other
COLUMNS
    x         cost      1.0            below     2.0
    x         other     9.0
    y         cost      -2.0           above     3.0
    y         equal     1.0
    z         wide      1.5D0          below     -1.0
RHS
    rhs       cost      -10.0          below     4.0
    rhs       above     1.0            wide      5.0
RANGES
    rng       below     -3.0           above     2.0
    rng       wide      -2.0
BOUNDS
 UP bnd       x         4.0
 MI bnd       y
 FX bnd       z         2.0
QUADOBJ
    x         x         2.0
    x         y         3.0
ENDATA
"""

GAMS = """\
$offlisting
$onText
it's not; GAMS
$offText
*  x3 is free
Variables  x1,x2 'the second; really',
           x3,objvar;
Positive Variables  x1;
Equations  e1,e2,e3,e4;

e1.. -(sqr(x1) + 2*x2**3 - 5) + 2*objvar + x3 =E= 4;
e2..    x1*X2 - 3
     *x3 =L= 1.5e1;
e3..    1 =l= exp(-x1/2);
e4..    x1 =G= x3 + 1;

x1.up = 10; x2.lo = -inf; x2.l = 2*3;
x3.fx = .5; e2.m = 1;
Model m / all /;
m.limrow=0; m.limcol=0;
$if NOT '%gams.u1%' == '' $include '%gams.u1%'
$if not set NLP $set NLP NLP
Solve m using %NLP% minimizing objvar;
"""
