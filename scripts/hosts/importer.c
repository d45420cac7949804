// The least importer for Windows: it loads an FMU's DLL, charges the cell, and prints the voltage at each second.
// Usage: importer DLL GUID V0 CURRENT

#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

enum { CO_SIMULATION = 1, SECONDS = 60 };
static const unsigned CURRENT = 0, VOLTAGE = 1, V0 = 5;

static HMODULE library;

typedef void (*Function)(void);

static Function find(const char *name) {
    const FARPROC function = library ? GetProcAddress(library, name) : NULL;
    if (!function) {
        fprintf(stderr, "the DLL has no %s\n", name);
        exit(1);
    }
    return (Function)function;
}

static void check(int status) {
    if (status != 0) exit(1);
}

typedef void *(*Instantiate)(const char *, int, const char *, const char *, const void *, int, int);
typedef int (*ChangeMode)(void *);
typedef int (*Exchange)(void *, const unsigned *, size_t, double *);
typedef int (*DoStep)(void *, double, double, int);

int main(int count, char **arguments) {
    if (count != 5) return 2;
    library = LoadLibraryA(arguments[1]);
    double initial = atof(arguments[3]), current = atof(arguments[4]), voltage = 0.0;
    const void *no_callbacks[5] = {NULL};
    void *unit = ((Instantiate)find("fmi2Instantiate"))("cell", CO_SIMULATION, arguments[2], "", no_callbacks, 0, 0);
    check(((Exchange)find("fmi2SetReal"))(unit, &V0, 1, &initial));
    check(((Exchange)find("fmi2SetReal"))(unit, &CURRENT, 1, &current));
    check(((ChangeMode)find("fmi2EnterInitializationMode"))(unit));
    check(((ChangeMode)find("fmi2ExitInitializationMode"))(unit));
    puts("time,voltage");
    for (int time = 0; time <= SECONDS; time++) {
        check(((Exchange)find("fmi2GetReal"))(unit, &VOLTAGE, 1, &voltage));
        printf("%d,%.15g\n", time, voltage);
        check(((DoStep)find("fmi2DoStep"))(unit, time, 1.0, 1));
    }
    return 0;
}
