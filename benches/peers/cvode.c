/* SUNDIALS CVODE (BDF, dense solver, analytic Jacobian), with the protocol of race/timed.rs. */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <string.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <time.h>

struct problem {
    const char *name;
    int size;
    const double *start;
    double end;
    void (*derivative)(const double *y, double *dy);
    void (*jacobian)(const double *y, double *columns);
};

#include "problems.h"

static int derivative(double t, N_Vector y, N_Vector dy, void *problem) {
    ((struct problem *)problem)->derivative(NV_DATA_S(y), NV_DATA_S(dy));
    return 0;
}

static int jacobian(double t, N_Vector y, N_Vector f, SUNMatrix out, void *problem, N_Vector a, N_Vector b, N_Vector c) {
    ((struct problem *)problem)->jacobian(NV_DATA_S(y), SM_DATA_D(out));
    return 0;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* The seconds taken, or infinity on failure. */
static double solve(struct problem *problem, double rtol, double atol, N_Vector y, SUNContext context) {
    memcpy(NV_DATA_S(y), problem->start, problem->size * sizeof(double));
    void *solver = CVodeCreate(CV_BDF, context);
    SUNMatrix matrix = SUNDenseMatrix(problem->size, problem->size, context);
    SUNLinearSolver linear = SUNLinSol_Dense(y, matrix, context);
    CVodeInit(solver, derivative, 0.0, y);
    CVodeSetUserData(solver, problem);
    CVodeSStolerances(solver, rtol, atol);
    CVodeSetLinearSolver(solver, linear, matrix);
    CVodeSetJacFn(solver, jacobian);
    CVodeSetMaxNumSteps(solver, 1000000);
    CVodeSetErrFile(solver, NULL);
    double t, begun = now();
    int status = CVode(solver, problem->end, y, &t, CV_NORMAL);
    double seconds = now() - begun;
    CVodeFree(&solver);
    SUNLinSolFree(linear);
    SUNMatDestroy(matrix);
    return status < 0 ? INFINITY : seconds;
}

int main(void) {
    SUNContext context;
    SUNContext_Create(NULL, &context);
    char name[32], method[32];
    double rtol, atol;
    while (scanf("%31s %31s %lf %lf", name, method, &rtol, &atol) == 4) {
        struct problem *problem = problems;
        while (problem->name && strcmp(problem->name, name)) problem++;
        if (!problem->name) return 1;
        N_Vector y = N_VNew_Serial(problem->size, context);
        double best = INFINITY;
        for (int repeat = 0; repeat < 7; repeat++) best = fmin(best, solve(problem, rtol, atol, y, context));
        printf("%e", best);
        for (int k = 0; k < problem->size && isfinite(best); k++) printf(" %.17e", NV_DATA_S(y)[k]);
        printf("\n");
        N_VDestroy(y);
    }
    return 0;
}
