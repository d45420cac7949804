// The equations of one cell, written by scspice {{ version }}. The other files are the same for every cell.
//
{%- for line in about %}
// {{ line }}
{%- endfor %}

#include <math.h>

#define GUID "{{ guid }}"
#define MODEL_PREFIX {{ identifier }}_

// The states come first. The others are where their rate is 0.
enum {
{%- for unknown in unknowns %}
    X_{{ unknown.name }},
{%- endfor %}
    UNKNOWNS
};
enum { STATES = {{ states }}, SERIES = {{ system.bank.series }}, PARALLEL = {{ system.bank.parallel }} };

// The size at which each unknown weighs as much as the rated voltage.
static const double NOMINAL[UNKNOWNS] = { {{- nominals -}} };
// Of one cell: in V, and about what a sudden current meets in Ohm.
static const double RATED_VOLTAGE = {{ "{:?}"|format(system.rated_voltage) }};
static const double RESISTANCE = {{ "{:.3e}"|format(system.equations.resistance) }};
// Across each cell, in S. With a threshold it takes BALANCING*max(0, min(v, STEEPNESS*(v - THRESHOLD))).
static const double BALANCING = {{ conductance }};
enum { HAS_THRESHOLD = {{ u8::from(system.bank.balance_above.is_some()) }} };
static const double THRESHOLD = {{ "{:?}"|format(system.bank.balance_above.unwrap_or_default()) }};
static const double STEEPNESS = {{ "{:?}"|format(scspice_network::Balancer::STEEPNESS) }};
// Each cell's factors on capacitance, resistance and leakage, string by string from the plus end.
static const double DEVIATION[SERIES*PARALLEL][3] = {
{%- for row in deviations %}
    { {{- row -}} },
{%- endfor %}
};

typedef struct {
    double V0, CSCALE, RSCALE, LEAKSCALE, VREDOX, M, IC;
    double ambient;  // in C
} Parameters;

// What follows from a cell's unknowns and its current; in SI units, and C.
typedef struct {
    double rate[UNKNOWNS];
    double voltage, energy, loss, temperature;
} Evaluation;

static double sgn(double X) {
    return (X > 0.0) - (X < 0.0);
}
{% for function in functions %}
static double {{ function.name }}(double {{ function.arguments.join(", double ") }}) {
    {%- if let Some(held) = function.held %}
    const double HELD = {{ held }};
    {%- endif %}
    return {{ function.value }};
}
{% endfor %}
// A cell that has settled at V0.
static void start(const Parameters *p, double *x) {
{{ start }}
}

static void evaluate(const Parameters *p, const double *x, double current, Evaluation *cell) {
{{ evaluation }}
}
