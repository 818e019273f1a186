# More digits, for comparing solutions or taking differences of them. A badly scaled model may stall before this.
tol: 1e-9
