// Co-simulation's own steps, by the L-stable SDIRK method of order 4 with an embedded one of order 3.
// Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.6.

enum { STAGES = 5, MOST_STEPS = 100000 };

static const double GAMMA = 1.0/4;
static const double WHEN[STAGES] = {1.0/4, 3.0/4, 11.0/20, 1.0/2, 1.0};
static const double TABLEAU[STAGES][STAGES - 1] = {
    {0.0, 0.0, 0.0, 0.0},
    {1.0/2, 0.0, 0.0, 0.0},
    {17.0/50, -1.0/25, 0.0, 0.0},
    {371.0/1360, -137.0/2720, 15.0/544, 0.0},
    {25.0/24, -49.0/48, 125.0/16, -85.0/12},
};
// The last stage's weights, less the embedded method's.
static const double DIFFERENCE[STAGES] = {-3.0/16, -27.0/32, 25.0/32, 0.0, 1.0/4};

// A step may err by this share of what moves in it, and by this share of the rating.
static const double RELATIVE = 1e-4;
static const double ABSOLUTE = 1e-10;

// Each stage's rate of each state, times the step's length.
typedef double Rises[STAGES][STATES];

// Leaves the trials at the end of a step, in which the current goes from `current` to `current + rise`.
static bool attempt(Work *bank, Rises *rises, double current, double rise, double length) {
    for (int stage = 0; stage < STAGES; stage++) {
        for (int k = 0; k < CELLS; k++) {
            for (int state = 0; state < STATES; state++) {
                double known = 0.0;
                for (int before = 0; before < stage; before++) known += TABLEAU[stage][before]*rises[k][before][state];
                bank[k].known[state] = known;
            }
        }
        if (!solve(bank, current + WHEN[stage]*rise, GAMMA*length, stage > 0)) return false;
        for (int k = 0; k < CELLS; k++) {
            for (int state = 0; state < STATES; state++) {
                rises[k][stage][state] = (bank[k].moved[state] - bank[k].known[state])/GAMMA;
            }
        }
    }
    return true;
}

// A cell's error over what is allowed. Nobody sees an error that dies away in the time `left`, so it is first damped
// by three implicit Euler steps over that time, which damp less than the cell does.
static double excess(Work *w, Rises rises, double length, double left) {
    double error[UNKNOWNS] = {0.0}, largest = 0.0;
    double moving = fabs(w->trial.current)*RESISTANCE*w->parameters.RSCALE/w->parameters.M/RATED_VOLTAGE;
    for (int state = 0; state < STATES; state++) {
        for (int stage = 0; stage < STAGES; stage++) error[state] += DIFFERENCE[stage]*rises[stage][state];
        moving = fmax(moving, fabs(w->moved[state])/NOMINAL[state]);
    }
    substitute(w, error);
    // Parallel strings pass a fast error on to one another.
    if (PARALLEL == 1 && left > length) {
        linearise(w, left/3);
        for (int round = 0; round < 3; round++) {
            for (int k = STATES; k < UNKNOWNS; k++) error[k] = 0.0;
            substitute(w, error);
        }
    }
    for (int state = 0; state < STATES; state++) largest = fmax(largest, fabs(error[state])/NOMINAL[state]);
    return largest/(RELATIVE*moving + ABSOLUTE);
}

// Advances the cells by `duration`, under a current that rises by `slope` each second. `length` is that of the next step.
static bool advance(Cell *cells, Work *bank, Rises *rises, double current, double slope, double duration, double *length) {
    double done = 0.0;
    for (int count = 0; count < MOST_STEPS; count++) {
        const bool is_last = *length*1.1 >= duration - done;
        const double step = is_last ? duration - done : *length;
        begin(bank, cells);
        double worst = attempt(bank, rises, current + slope*done, slope*step, step) ? 0.0 : HUGE_VAL;
        for (int k = 0; k < CELLS && worst <= 1.0; k++) {
            worst = fmax(worst, excess(&bank[k], rises[k], step, duration - done - step));
        }
        // The error grows with the fourth power of the length.
        const double next = step*fmin(5.0, fmax(0.2, 0.85/sqrt(sqrt(worst + 1e-12))));
        if (worst > 1.0 || !is_last || next > *length) *length = next;
        if (worst > 1.0) {
            if (done + next == done) return false;
            continue;
        }
        for (int k = 0; k < CELLS; k++) {
            // The sum of a step's corrections is more exact than the trial that each was added to.
            for (int state = 0; state < STATES; state++) bank[k].trial.x[state] = cells[k].x[state] + bank[k].moved[state];
            cells[k] = bank[k].trial;
        }
        if (is_last) return true;
        done += step;
    }
    return false;
}
