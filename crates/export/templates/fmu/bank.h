// Newton's method for a bank of cells under a given current. One cell is a bank of one.
//
// With s the change of the states since a step began, each cell must meet
//
//     s = known + weight*rate      for its states,
//     0 = rate                     for its other unknowns.
//
// A weight of 0 leaves the states where they are. Once linearised, a cell is a source behind a resistance, so the
// currents of a bank follow string by string, and the work grows in step with the number of cells.

#include <stdbool.h>

enum { CELLS = SERIES*PARALLEL, MOST_ITERATIONS = 40 };

// Of the nominal size: the correction at which Newton's method ends, and the step of a difference quotient.
static const double CONVERGED = 1e-11;
static const double NUDGE = 1e-6;

typedef struct {
    double x[UNKNOWNS];
    double current;
} Cell;

// What is needed to solve for a cell, and is no part of its state.
typedef struct {
    Parameters parameters;
    Cell trial;
    Evaluation found;
    double known[STATES], moved[STATES];
    // The factors of the equations' derivative by the unknowns, and the rows that were swapped for them.
    double matrix[UNKNOWNS][UNKNOWNS];
    int pivot[UNKNOWNS];
    // The voltage's derivative by the unknowns; and theirs and its own by the current, once the equations are met.
    double gradient[UNKNOWNS], per_ampere[UNKNOWNS], resistance;
    // Newton's step if the current stayed, and the voltage after it.
    double correction[UNKNOWNS], voltage;
    // The straight piece of the balancer's current that Newton's method follows.
    int piece;
} Work;

// Gaussian elimination with row pivoting.
static void factorise(Work *w) {
    for (int k = 0; k < UNKNOWNS; k++) {
        int best = k;
        for (int row = k + 1; row < UNKNOWNS; row++) {
            if (fabs(w->matrix[row][k]) > fabs(w->matrix[best][k])) best = row;
        }
        w->pivot[k] = best;
        for (int column = 0; column < UNKNOWNS; column++) {
            const double kept = w->matrix[k][column];
            w->matrix[k][column] = w->matrix[best][column];
            w->matrix[best][column] = kept;
        }
        for (int row = k + 1; row < UNKNOWNS; row++) {
            const double factor = w->matrix[row][k] /= w->matrix[k][k];
            for (int column = k + 1; column < UNKNOWNS; column++) w->matrix[row][column] -= factor*w->matrix[k][column];
        }
    }
}

// Replaces b by the solution of matrix*x = b.
static void substitute(const Work *w, double *b) {
    for (int k = 0; k < UNKNOWNS; k++) {
        const double kept = b[k];
        b[k] = b[w->pivot[k]];
        b[w->pivot[k]] = kept;
        for (int column = 0; column < k; column++) b[k] -= w->matrix[k][column]*b[column];
    }
    for (int k = UNKNOWNS - 1; k >= 0; k--) {
        for (int column = k + 1; column < UNKNOWNS; column++) b[k] -= w->matrix[k][column]*b[column];
        b[k] /= w->matrix[k][k];
    }
}

static double dot(const double *a, const double *b) {
    double sum = 0.0;
    for (int k = 0; k < UNKNOWNS; k++) sum += a[k]*b[k];
    return sum;
}

// The derivatives at the trial, as difference quotients.
static void linearise(Work *w, double weight) {
    Evaluation here, near;
    evaluate(&w->parameters, w->trial.x, w->trial.current, &here);
    for (int column = 0; column < UNKNOWNS; column++) {
        const double kept = w->trial.x[column], step = NUDGE*(NOMINAL[column] + fabs(kept));
        w->trial.x[column] += step;
        evaluate(&w->parameters, w->trial.x, w->trial.current, &near);
        w->trial.x[column] = kept;
        for (int row = 0; row < UNKNOWNS; row++) {
            const double slope = (near.rate[row] - here.rate[row])/step;
            w->matrix[row][column] = row < STATES ? (row == column) - weight*slope : -slope;
        }
        w->gradient[column] = (near.voltage - here.voltage)/step;
    }
    factorise(w);
    const double amperes = NUDGE*(w->parameters.M*RATED_VOLTAGE/(w->parameters.RSCALE*RESISTANCE) + fabs(w->trial.current));
    evaluate(&w->parameters, w->trial.x, w->trial.current + amperes, &near);
    for (int k = 0; k < UNKNOWNS; k++) w->per_ampere[k] = (k < STATES ? weight : 1.0)*(near.rate[k] - here.rate[k])/amperes;
    substitute(w, w->per_ampere);
    w->resistance = (near.voltage - here.voltage)/amperes + dot(w->gradient, w->per_ampere);
}

static void aim(Work *w, double weight) {
    evaluate(&w->parameters, w->trial.x, w->trial.current, &w->found);
    for (int k = 0; k < UNKNOWNS; k++) {
        w->correction[k] = k < STATES ? w->known[k] + weight*w->found.rate[k] - w->moved[k] : w->found.rate[k];
    }
    substitute(w, w->correction);
    w->voltage = w->found.voltage + dot(w->gradient, w->correction);
}

// A cell and its balancing resistor show emf + resistance*(the string's current).
typedef struct {
    double emf, resistance;
} Source;

enum { PIECE_OFF, PIECE_RISING, PIECE_FULL };

static int piece_at(double voltage) {
    if (!HAS_THRESHOLD) return PIECE_FULL;
    if (voltage <= THRESHOLD) return PIECE_OFF;
    return STEEPNESS*(voltage - THRESHOLD) < voltage ? PIECE_RISING : PIECE_FULL;
}

// The balancer's current along one piece.
static double bypassed(const Work *w, int piece, double voltage) {
    const double conductance = BALANCING*w->parameters.M;
    if (!HAS_THRESHOLD || piece == PIECE_FULL) return conductance*voltage;
    return piece == PIECE_OFF ? 0.0 : conductance*STEEPNESS*(voltage - THRESHOLD);
}

static Source balanced(const Work *w) {
    const double intercept = bypassed(w, w->piece, 0.0);
    const double share = 1.0/(1.0 + w->resistance*(bypassed(w, w->piece, 1.0) - intercept));
    const Source source = {share*(w->voltage - w->resistance*(w->trial.current + intercept)), share*w->resistance};
    return source;
}

static Source in_series(const Work *string) {
    Source whole = {0.0, 0.0};
    for (int k = 0; k < SERIES; k++) {
        const Source cell = balanced(&string[k]);
        whole.emf += cell.emf;
        whole.resistance += cell.resistance;
    }
    return whole;
}

// Takes Newton's step, and returns its size as a share of the nominal.
static double correct(Work *w, double string_current) {
    const Source cell = balanced(w);
    const double voltage = cell.emf + cell.resistance*string_current;
    const double current = string_current - bypassed(w, w->piece, voltage);
    const double change = current - w->trial.current;
    const int piece = piece_at(voltage);
    const double miss = bypassed(w, piece, voltage) - bypassed(w, w->piece, voltage);
    double size = (fabs(change) + fabs(miss))*fabs(w->resistance)/RATED_VOLTAGE;
    // Newton's method would jump over the steep piece, back and forth, so it moves one piece at a time.
    w->piece += (piece > w->piece) - (piece < w->piece);
    w->trial.current = current;
    for (int k = 0; k < UNKNOWNS; k++) {
        const double step = w->correction[k] + w->per_ampere[k]*change;
        w->trial.x[k] += step;
        if (k < STATES) w->moved[k] += step;
        size += fabs(step)/(NOMINAL[k] + fabs(w->trial.x[k]));
    }
    return size;
}

// Solves for the trials, and evaluates them. `is_linearised` says that the last derivatives are for this weight.
static bool solve(Work *bank, double current, double weight, bool is_linearised) {
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        for (int k = 0; k < CELLS; k++) {
            if (!is_linearised || iteration >= 3) linearise(&bank[k], weight);
            aim(&bank[k], weight);
        }
        is_linearised = true;
        // The voltage at which the strings' currents add up to the given one.
        double conductance = 0.0, short_circuit = current, size = 0.0;
        for (int string = 0; string < PARALLEL; string++) {
            const Source of_string = in_series(&bank[string*SERIES]);
            conductance += 1.0/of_string.resistance;
            short_circuit += of_string.emf/of_string.resistance;
        }
        for (int string = 0; string < PARALLEL; string++) {
            const Source of_string = in_series(&bank[string*SERIES]);
            const double voltage = short_circuit/conductance;
            const double share = PARALLEL == 1 ? current : (voltage - of_string.emf)/of_string.resistance;
            for (int k = 0; k < SERIES; k++) size += correct(&bank[string*SERIES + k], share)/CELLS;
        }
        if (!isfinite(size)) return false;
        if (size < CONVERGED) {
            for (Work *w = bank; w < bank + CELLS; w++) evaluate(&w->parameters, w->trial.x, w->trial.current, &w->found);
            return true;
        }
    }
    return false;
}

// Makes the trials the cells as they are.
static void begin(Work *bank, const Cell *cells) {
    for (int k = 0; k < CELLS; k++) {
        bank[k].trial = cells[k];
        for (int state = 0; state < STATES; state++) bank[k].known[state] = bank[k].moved[state] = 0.0;
    }
}
