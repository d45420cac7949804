// FMI 2.0 for model exchange and co-simulation. This is the one file to compile, as C99:
//
//     cc -O2 -shared -fPIC -DFMI2_OVERRIDE_FUNCTION_PREFIX fmu.c -lm -o MODEL.so
//
// To link it into a program, leave that definition out. Each function's name then starts with the model's.

#include <stdlib.h>
#include <string.h>

#include "cell.h"
#include "fmi2.h"
#include "bank.h"
#include "integrator.h"

// The value references. From FIRST_STATE on, each state of each cell is followed by its derivative.
enum {
    REF_CURRENT, REF_VOLTAGE, REF_ENERGY, REF_LOSS, REF_TEMPERATURE,
    REF_V0, REF_CSCALE, REF_RSCALE, REF_LEAKSCALE, REF_VREDOX, REF_M, REF_IC, REF_AMBIENT,
    FIRST_STATE = 16
};
enum { ALL_STATES = CELLS*STATES };

// No current, voltage, factor or time is larger.
static const double LARGEST = 1e15;

typedef enum { INSTANTIATED, INITIALISING, RUNNING, TERMINATED } Phase;

// All that is saved and restored.
typedef struct {
    char guid[sizeof GUID];
    Phase phase;
    // In model exchange: whether the importer has changed the time or a state since the initialisation.
    bool has_moved;
    Parameters parameters;
    double time, current, slope;
    // Of the integrator's next step, in s.
    double length;
    Cell cells[CELLS];
} State;

typedef struct {
    State state;
    // Whether `bank` holds the solution for that state.
    bool is_solved;
    Work bank[CELLS];
    Rises rises[CELLS];
    Cell before_the_step[CELLS];
    fmi2Type type;
    bool is_logging;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Unit;

static fmi2Status fail(const Unit *unit, const char *why) {
    if (unit && unit->logger) unit->logger(unit->environment, unit->name, fmi2Error, "logStatusError", why);
    return fmi2Error;
}

// For values that have no solution. In model exchange they may be a solver's trial, and fmi2Discard lets it try others.
static fmi2Status reject(const Unit *unit, const char *why) {
    if (unit->type != fmi2ModelExchange || unit->state.phase != RUNNING) return fail(unit, why);
    if (unit->is_logging && unit->logger) unit->logger(unit->environment, unit->name, fmi2Discard, "logStatusDiscard", why);
    return fmi2Discard;
}

#define NEED(condition, why) do { if (!unit || !(condition)) return fail(unit, why); } while (0)

static bool is_sound(double value) {
    return fabs(value) <= LARGEST;
}

static void reset(Unit *unit) {
    const Parameters usual = {.CSCALE = 1.0, .RSCALE = 1.0, .LEAKSCALE = 1.0, .M = 1.0, .ambient = 25.0};
    memset(&unit->state, 0, sizeof unit->state);
    memcpy(unit->state.guid, GUID, sizeof GUID);
    unit->state.parameters = usual;
    unit->state.length = LARGEST;
    unit->is_solved = false;
}

// Whether the cells are still at the start that the parameters give them. In model exchange that lasts beyond the
// initialisation, since OpenModelica sets the parameters only after it.
static bool is_at_start(const Unit *unit) {
    const State *state = &unit->state;
    return state->phase < RUNNING || (state->phase == RUNNING && unit->type == fmi2ModelExchange && !state->has_moved);
}

// Gives each cell its parameters and, until the run begins, its start.
static void distribute(Unit *unit) {
    for (int k = 0; k < CELLS; k++) {
        Parameters of_cell = unit->state.parameters;
        of_cell.V0 /= SERIES;
        of_cell.IC /= SERIES;
        of_cell.VREDOX /= SERIES;
        of_cell.CSCALE *= DEVIATION[k][0];
        of_cell.RSCALE *= DEVIATION[k][1];
        of_cell.LEAKSCALE *= DEVIATION[k][2];
        unit->bank[k].parameters = of_cell;
        if (is_at_start(unit)) start(&of_cell, unit->state.cells[k].x);
    }
}

// Solves for what follows from the states and the current. It changes no state, so that reading an output never does.
static fmi2Status settle(Unit *unit) {
    if (!unit->is_solved) {
        distribute(unit);
        begin(unit->bank, unit->state.cells);
        unit->is_solved = solve(unit->bank, unit->state.current, 0.0, false);
    }
    return unit->is_solved ? fmi2OK : reject(unit, "the cell's equations have no solution for these values");
}

static double *setting(State *state, fmi2ValueReference reference) {
    switch (reference) {
    case REF_CURRENT: return &state->current;
    case REF_V0: return &state->parameters.V0;
    case REF_CSCALE: return &state->parameters.CSCALE;
    case REF_RSCALE: return &state->parameters.RSCALE;
    case REF_LEAKSCALE: return &state->parameters.LEAKSCALE;
    case REF_VREDOX: return &state->parameters.VREDOX;
    case REF_M: return &state->parameters.M;
    case REF_IC: return &state->parameters.IC;
    case REF_AMBIENT: return &state->parameters.ambient;
    default: return NULL;
    }
}

static bool is_allowed(fmi2ValueReference reference, double value) {
    switch (reference) {
    case REF_CSCALE: case REF_RSCALE: case REF_M: return value >= 1.0/LARGEST && value <= LARGEST;
    case REF_LEAKSCALE: return value >= 0.0 && value <= LARGEST;
    case REF_AMBIENT: return value >= -100.0 && value <= 200.0;
    default: return is_sound(value);
    }
}

static double output(const Unit *unit, fmi2ValueReference reference) {
    double voltage = 0.0, energy = 0.0, loss = 0.0, temperature = -HUGE_VAL;
    for (int k = 0; k < CELLS; k++) {
        const Evaluation *cell = &unit->bank[k].found;
        voltage += cell->voltage/PARALLEL;
        energy += cell->energy;
        loss += cell->loss + bypassed(&unit->bank[k], piece_at(cell->voltage), cell->voltage)*cell->voltage;
        temperature = fmax(temperature, cell->temperature);
    }
    switch (reference) {
    case REF_VOLTAGE: return voltage;
    case REF_ENERGY: return energy;
    case REF_LOSS: return loss;
    default: return temperature;
    }
}

static double *state_at(Unit *unit, size_t k) {
    return &unit->state.cells[k/STATES].x[k%STATES];
}

static double rate_at(const Unit *unit, size_t k) {
    return unit->bank[k/STATES].found.rate[k%STATES];
}

static bool is_a_state(fmi2ValueReference reference) {
    return reference >= FIRST_STATE && reference < FIRST_STATE + 2*ALL_STATES && reference%2 == 0;
}

static void set_state(Unit *unit, size_t k, double value) {
    if (*state_at(unit, k) == value) return;
    // The last solution is the best guess at the next.
    for (int cell = 0; cell < CELLS && unit->is_solved; cell++) {
        Cell guess = unit->bank[cell].trial;
        memcpy(guess.x, unit->state.cells[cell].x, STATES*sizeof(double));
        unit->state.cells[cell] = guess;
    }
    *state_at(unit, k) = value;
    unit->state.has_moved = true;
    unit->is_solved = false;
}

// ---- Both forms

FMI(const char *, GetTypesPlatform)(void) {
    return "default";
}

FMI(const char *, GetVersion)(void) {
    return "2.0";
}

FMI(fmi2Component, Instantiate)(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                                const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging) {
    (void)resources, (void)visible;
    if (!name || !functions) return NULL;
    Unit *unit = calloc(1, sizeof(Unit) + strlen(name) + 1);
    if (!unit) return NULL;
    memcpy(unit->name, name, strlen(name));
    unit->type = type;
    unit->is_logging = logging;
    unit->logger = functions->logger;
    unit->environment = functions->componentEnvironment;
    if (!guid || strcmp(guid, GUID) != 0) {
        fail(unit, "the GUID is that of another model");
        free(unit);
        return NULL;
    }
    reset(unit);
    return unit;
}

FMI(void, FreeInstance)(fmi2Component c) {
    free(c);
}

FMI(fmi2Status, SetDebugLogging)(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    Unit *unit = c;
    NEED(count == 0 || categories, "an array is missing");
    // Errors are always logged, so only the other category can be switched.
    if (count == 0) unit->is_logging = on;
    for (size_t k = 0; k < count; k++) {
        if (categories[k] && strcmp(categories[k], "logStatusDiscard") == 0) unit->is_logging = on;
    }
    return fmi2OK;
}

FMI(fmi2Status, SetupExperiment)(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real time,
                                 fmi2Boolean has_stop, fmi2Real stop) {
    Unit *unit = c;
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop;
    NEED(unit->state.phase < RUNNING && is_sound(time), "an experiment is set up before the run, at a finite time");
    unit->state.time = time;
    return fmi2OK;
}

FMI(fmi2Status, EnterInitializationMode)(fmi2Component c) {
    Unit *unit = c;
    NEED(unit->state.phase == INSTANTIATED, "it has been initialised already; reset it first");
    unit->state.phase = INITIALISING;
    return fmi2OK;
}

FMI(fmi2Status, ExitInitializationMode)(fmi2Component c) {
    Unit *unit = c;
    NEED(unit->state.phase == INITIALISING, "it is not being initialised");
    if (settle(unit) != fmi2OK) return fmi2Error;
    unit->state.phase = RUNNING;
    return fmi2OK;
}

FMI(fmi2Status, Terminate)(fmi2Component c) {
    Unit *unit = c;
    NEED(unit->state.phase >= RUNNING, "it is not running");
    unit->state.phase = TERMINATED;
    return fmi2OK;
}

FMI(fmi2Status, Reset)(fmi2Component c) {
    if (c) reset(c);
    return c ? fmi2OK : fmi2Error;
}

FMI(fmi2Status, GetReal)(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[]) {
    Unit *unit = c;
    NEED(count == 0 || (references && values), "an array is missing");
    for (size_t k = 0; k < count; k++) {
        const fmi2ValueReference reference = references[k];
        const double *given = setting(&unit->state, reference);
        if (given) {
            values[k] = *given;
            continue;
        }
        NEED(reference <= REF_TEMPERATURE || (reference >= FIRST_STATE && reference < FIRST_STATE + 2*ALL_STATES),
             "there is no such variable");
        const fmi2Status status = settle(unit);
        if (status != fmi2OK) return status;
        if (reference <= REF_TEMPERATURE) values[k] = output(unit, reference);
        else if (is_a_state(reference)) values[k] = *state_at(unit, (reference - FIRST_STATE)/2);
        else values[k] = rate_at(unit, (reference - FIRST_STATE)/2);
        if (!isfinite(values[k])) return reject(unit, "a value has overflowed");
    }
    return fmi2OK;
}

FMI(fmi2Status, SetReal)(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[]) {
    Unit *unit = c;
    NEED(count == 0 || (references && values), "an array is missing");
    for (size_t k = 0; k < count; k++) {
        if (is_a_state(references[k])) {
            NEED(unit->type == fmi2ModelExchange && unit->state.phase == RUNNING,
                 "a state can be set only in model exchange, after the initialisation; V0 gives the start");
            NEED(isfinite(values[k]), "a state must be finite");
            set_state(unit, (references[k] - FIRST_STATE)/2, values[k]);
            continue;
        }
        double *place = setting(&unit->state, references[k]);
        NEED(place, "only the current, the parameters and the states can be set");
        NEED(references[k] == REF_CURRENT || is_at_start(unit) || *place == values[k], "a parameter is set before the run");
        NEED(is_allowed(references[k], values[k]),
             "a value must be finite, a factor above 0, and the ambient between -100 and 200 C");
        if (references[k] == REF_CURRENT) unit->state.slope = 0.0;
        unit->is_solved = unit->is_solved && *place == values[k];
        *place = values[k];
        // The states follow at once, since the next call may set one of them.
        if (references[k] != REF_CURRENT && unit->state.phase == RUNNING) distribute(unit);
    }
    return fmi2OK;
}

#define NO_VARIABLES(name, Value) \
    FMI(fmi2Status, name)(fmi2Component c, const fmi2ValueReference references[], size_t count, Value values[]) { \
        (void)references, (void)values; \
        return c && count == 0 ? fmi2OK : fail(c, "every variable is a real"); \
    }

NO_VARIABLES(GetInteger, fmi2Integer)
NO_VARIABLES(GetBoolean, fmi2Boolean)
NO_VARIABLES(GetString, fmi2String)
NO_VARIABLES(SetInteger, const fmi2Integer)
NO_VARIABLES(SetBoolean, const fmi2Boolean)
NO_VARIABLES(SetString, const fmi2String)

FMI(fmi2Status, GetDirectionalDerivative)(fmi2Component c, const fmi2ValueReference of[], size_t rows,
                                          const fmi2ValueReference by[], size_t columns, const fmi2Real direction[],
                                          fmi2Real result[]) {
    (void)of, (void)rows, (void)by, (void)columns, (void)direction, (void)result;
    return fail(c, "it gives no directional derivatives");
}

// ---- Saving and restoring

// Copies a state, to memory of its own unless the place has some already.
static fmi2Status keep(const Unit *unit, const void *state, fmi2FMUstate *place) {
    NEED(place, "there is no place for the state");
    if (!*place) *place = malloc(sizeof(State));
    NEED(*place, "there is no memory for the state");
    memcpy(*place, state, sizeof(State));
    return fmi2OK;
}

FMI(fmi2Status, GetFMUstate)(fmi2Component c, fmi2FMUstate *saved) {
    const Unit *unit = c;
    return unit ? keep(unit, &unit->state, saved) : fmi2Error;
}

FMI(fmi2Status, SetFMUstate)(fmi2Component c, fmi2FMUstate saved) {
    Unit *unit = c;
    NEED(saved && memcmp(saved, GUID, sizeof GUID) == 0, "that is no state of this model");
    memcpy(&unit->state, saved, sizeof(State));
    unit->is_solved = false;
    return fmi2OK;
}

FMI(fmi2Status, FreeFMUstate)(fmi2Component c, fmi2FMUstate *saved) {
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return c ? fmi2OK : fmi2Error;
}

FMI(fmi2Status, SerializedFMUstateSize)(fmi2Component c, fmi2FMUstate saved, size_t *size) {
    const Unit *unit = c;
    NEED(saved && size, "the state or the size is missing");
    *size = sizeof(State);
    return fmi2OK;
}

FMI(fmi2Status, SerializeFMUstate)(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size) {
    const Unit *unit = c;
    NEED(saved && bytes && size >= sizeof(State), "there is no room for the state");
    memcpy(bytes, saved, sizeof(State));
    return fmi2OK;
}

FMI(fmi2Status, DeSerializeFMUstate)(fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved) {
    const Unit *unit = c;
    NEED(bytes && size == sizeof(State) && memcmp(bytes, GUID, sizeof GUID) == 0, "that is no state of this model");
    // Not every importer clears the place first.
    if (saved) *saved = NULL;
    return keep(unit, bytes, saved);
}

// ---- Model exchange

static fmi2Status in_model_exchange(const Unit *unit) {
    NEED(unit->type == fmi2ModelExchange && unit->state.phase == RUNNING, "this call is for model exchange, in a run");
    return fmi2OK;
}

FMI(fmi2Status, EnterEventMode)(fmi2Component c) {
    return in_model_exchange(c);
}

FMI(fmi2Status, EnterContinuousTimeMode)(fmi2Component c) {
    return in_model_exchange(c);
}

FMI(fmi2Status, NewDiscreteStates)(fmi2Component c, fmi2EventInfo *events) {
    const Unit *unit = c;
    NEED(events, "there is no place for the events");
    memset(events, 0, sizeof *events);
    return in_model_exchange(unit);
}

FMI(fmi2Status, CompletedIntegratorStep)(fmi2Component c, fmi2Boolean is_final, fmi2Boolean *event, fmi2Boolean *stop) {
    const Unit *unit = c;
    (void)is_final;
    NEED(event && stop, "there is no place for the answer");
    *event = *stop = 0;
    return in_model_exchange(unit);
}

FMI(fmi2Status, SetTime)(fmi2Component c, fmi2Real time) {
    Unit *unit = c;
    NEED(is_sound(time), "the time must be finite");
    if (unit->state.phase == RUNNING && time != unit->state.time) unit->state.has_moved = true;
    unit->state.time = time;
    return fmi2OK;
}

FMI(fmi2Status, SetContinuousStates)(fmi2Component c, const fmi2Real values[], size_t count) {
    Unit *unit = c;
    NEED(values && count == ALL_STATES, "that is not the number of states");
    if (in_model_exchange(unit) != fmi2OK) return fmi2Error;
    for (size_t k = 0; k < count; k++) NEED(isfinite(values[k]), "a state must be finite");
    for (size_t k = 0; k < count; k++) set_state(unit, k, values[k]);
    return fmi2OK;
}

FMI(fmi2Status, GetContinuousStates)(fmi2Component c, fmi2Real values[], size_t count) {
    Unit *unit = c;
    NEED(values && count == ALL_STATES, "that is not the number of states");
    if (unit->state.phase < RUNNING) distribute(unit);
    for (size_t k = 0; k < count; k++) values[k] = *state_at(unit, k);
    return fmi2OK;
}

FMI(fmi2Status, GetDerivatives)(fmi2Component c, fmi2Real values[], size_t count) {
    Unit *unit = c;
    NEED(values && count == ALL_STATES, "that is not the number of states");
    const fmi2Status status = settle(unit);
    if (status != fmi2OK) return status;
    for (size_t k = 0; k < count; k++) {
        values[k] = rate_at(unit, k);
        if (!isfinite(values[k])) return reject(unit, "a value has overflowed");
    }
    return fmi2OK;
}

FMI(fmi2Status, GetNominalsOfContinuousStates)(fmi2Component c, fmi2Real values[], size_t count) {
    const Unit *unit = c;
    NEED(values && count == ALL_STATES, "that is not the number of states");
    for (size_t k = 0; k < count; k++) values[k] = NOMINAL[k%STATES];
    return fmi2OK;
}

FMI(fmi2Status, GetEventIndicators)(fmi2Component c, fmi2Real values[], size_t count) {
    (void)values;
    return c && count == 0 ? fmi2OK : fail(c, "it has no event indicators");
}

// ---- Co-simulation

FMI(fmi2Status, SetRealInputDerivatives)(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                         const fmi2Integer orders[], const fmi2Real values[]) {
    Unit *unit = c;
    NEED(count == 0 || (references && orders && values), "an array is missing");
    for (size_t k = 0; k < count; k++) {
        NEED(references[k] == REF_CURRENT && orders[k] == 1 && is_sound(values[k]),
             "only the current's first derivative can be set, and it must be finite");
        unit->state.slope = values[k];
    }
    return fmi2OK;
}

FMI(fmi2Status, DoStep)(fmi2Component c, fmi2Real time, fmi2Real duration, fmi2Boolean is_final) {
    Unit *unit = c;
    (void)is_final;
    NEED(unit->type == fmi2CoSimulation && unit->state.phase == RUNNING, "this call is for co-simulation, in a run");
    NEED(is_sound(time) && is_sound(duration) && duration >= 0.0, "a step needs a finite time, and a length from 0 on");
    State *state = &unit->state;
    double length = state->length;
    distribute(unit);
    unit->is_solved = false;
    memcpy(unit->before_the_step, state->cells, sizeof state->cells);
    if (duration > 0.0 && !advance(state->cells, unit->bank, unit->rises, state->current, state->slope, duration, &length)) {
        memcpy(state->cells, unit->before_the_step, sizeof state->cells);
        // Shorter steps have been tried already. After fmi2Discard, FMPy would repeat this one for ever.
        return fail(unit, "the cell's equations have no solution in this step; the current may be far beyond its rating");
    }
    state->length = length;
    state->current += state->slope*duration;
    state->time = time + duration;
    return fmi2OK;
}

FMI(fmi2Status, GetRealOutputDerivatives)(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                          const fmi2Integer orders[], fmi2Real values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return fail(c, "it gives no derivatives of outputs");
}

FMI(fmi2Status, CancelStep)(fmi2Component c) {
    return fail(c, "no step is pending");
}

FMI(fmi2Status, GetRealStatus)(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    const Unit *unit = c;
    NEED(value, "there is no place for the answer");
    *value = unit->state.time;
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

FMI(fmi2Status, GetBooleanStatus)(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    const Unit *unit = c;
    NEED(value, "there is no place for the answer");
    *value = 0;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

#define NO_STATUS(name, Value) \
    FMI(fmi2Status, name)(fmi2Component c, const fmi2StatusKind kind, Value *value) { \
        (void)kind, (void)value; \
        return c ? fmi2Discard : fmi2Error; \
    }

NO_STATUS(GetStatus, fmi2Status)
NO_STATUS(GetIntegerStatus, fmi2Integer)
NO_STATUS(GetStringStatus, fmi2String)
