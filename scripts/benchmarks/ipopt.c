/* IPOPT with the AMPL Solver Library's derivatives, as AMPL and Pyomo run it:  ipopt MODEL.nl tol=VALUE */
#include "asl_pfgh.h"
#include "IpStdCInterface.h"
#include <stdlib.h>
#include <string.h>

static ASL *asl;
static double *weights, *row_values;

static bool objective(int n, double *x, bool fresh, double *value, void *data) {
    fint error = 0;
    *value = n_obj ? objval(0, x, &error) : 0;
    return !error;
}

static bool gradient(int n, double *x, bool fresh, double *values, void *data) {
    fint error = 0;
    memset(values, 0, n * sizeof *values);
    if (n_obj) objgrd(0, x, values, &error);
    return !error;
}

static bool constraints(int n, double *x, bool fresh, int m, double *values, void *data) {
    fint error = 0;
    if (m) conval(x, values, &error);
    return !error;
}

static bool jacobian(int n, double *x, bool fresh, int m, int size, int *rows, int *columns, double *values,
                     void *data) {
    fint error = 0;
    if (values && m) jacval(x, values, &error);
    for (int row = 0; !values && row < m; row++)
        for (cgrad *entry = Cgrad[row]; entry; entry = entry->next)
            rows[entry->goff] = row, columns[entry->goff] = entry->varno;
    return !error;
}

static bool hessian(int n, double *x, bool fresh, double factor, int m, double *duals, bool fresh_duals, int size,
                    int *rows, int *columns, double *values, void *data) {
    for (int row = 0; !values && row < n; row++)
        for (int entry = sputinfo->hcolstarts[row]; entry < sputinfo->hcolstarts[row + 1]; entry++)
            rows[entry] = row, columns[entry] = sputinfo->hrownos[entry];
    if (!values) return true;
    /* The library differentiates at the point that it evaluated last. */
    double value;
    if (!objective(n, x, fresh, &value, data) || !constraints(n, x, fresh, m, row_values, data)) return false;
    weights[0] = factor;
    sphes(values, -1, n_obj ? weights : NULL, m ? duals : NULL);
    return true;
}

static double *zeros(int count) { return calloc(count + 1, sizeof(double)); }

int main(int argc, char **argv) {
    if (argc != 3 || strncmp(argv[2], "tol=", 4)) return 2;
    asl = ASL_alloc(ASL_read_pfgh);
    FILE *file = jac0dim(argv[1], strlen(argv[1]));
    X0 = zeros(n_var), LUv = zeros(n_var), Uvx = zeros(n_var), LUrhs = zeros(n_con), Urhsx = zeros(n_con);
    weights = zeros(n_obj), row_values = zeros(n_con);
    pfgh_read(file, ASL_findgroups);
    IpoptProblem problem =
        CreateIpoptProblem(n_var, LUv, Uvx, n_con, n_con ? LUrhs : NULL, n_con ? Urhsx : NULL, nzc,
                           sphsetup(-1, n_obj > 0, n_con > 0, 1), 0, objective, constraints, gradient, jacobian, hessian);
    if (!problem) return 1;
    AddIpoptNumOption(problem, "tol", atof(argv[2] + 4));
    if (n_obj && objtype[0]) AddIpoptNumOption(problem, "obj_scaling_factor", -1); /* maximise */
    return IpoptSolve(problem, X0, NULL, NULL, NULL, NULL, NULL, NULL) < 0;
}
