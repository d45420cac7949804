// The types of the FMI 2.0 interface that this unit uses, so that it compiles with no other file.
// Where the standard's own headers have been included before, they stand in for these.

#ifndef fmi2Functions_h

#include <stddef.h>

typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef const char *fmi2String;
typedef char fmi2Byte;

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;

typedef void (*fmi2CallbackLogger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);

typedef struct {
    fmi2CallbackLogger logger;
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

typedef struct {
    fmi2Boolean newDiscreteStatesNeeded, terminateSimulation;
    fmi2Boolean nominalsOfContinuousStatesChanged, valuesOfContinuousStatesChanged, nextEventTimeDefined;
    fmi2Real nextEventTime;
} fmi2EventInfo;

#if defined _WIN32 && !defined FMI2_FUNCTION_PREFIX
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export
#endif

#endif

// A program that links several units statically gives each a FMI2_FUNCTION_PREFIX.
#define JOINED(a, b) a##b
#define EXPANDED_AND_JOINED(a, b) JOINED(a, b)
#ifdef FMI2_FUNCTION_PREFIX
#define FMI(type, name) FMI2_Export type EXPANDED_AND_JOINED(EXPANDED_AND_JOINED(FMI2_FUNCTION_PREFIX, fmi2), name)
#else
#define FMI(type, name) FMI2_Export type fmi2##name
#endif
