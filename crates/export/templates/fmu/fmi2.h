// The types of the FMI 2.0 interface that this unit uses, so that it compiles with no other file, and the names of its
// functions. Where an importer brings the standard's own headers, they stand in for the types.

// As sources, a unit has its model's name before each function's, so that one program can hold several.
#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX MODEL_PREFIX
#define HAS_USUAL_PREFIX
#endif

#ifdef __has_include
#if __has_include("fmi2Functions.h")
#include "fmi2Functions.h"
#endif
#endif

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

#if defined _WIN32 && defined FMI2_OVERRIDE_FUNCTION_PREFIX
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export
#endif

#endif

#define JOINED(a, b) a##b
#define EXPANDED_AND_JOINED(a, b) JOINED(a, b)
#define PREFIXED(prefix, name) EXPANDED_AND_JOINED(EXPANDED_AND_JOINED(prefix, fmi2), name)
#define PRAGMA(text) _Pragma(#text)
#define WEAK_ALIAS(alias, function) PRAGMA(weak alias = function)

// FMI(type, name) begins the definition of the function fmi2<name>.
#if defined FMI2_OVERRIDE_FUNCTION_PREFIX && defined FMI2_ACTUAL_FUNCTION_PREFIX
#define FMI(type, name) FMI2_Export type PREFIXED(FMI2_ACTUAL_FUNCTION_PREFIX, name)
#elif defined FMI2_OVERRIDE_FUNCTION_PREFIX || (defined fmi2Functions_h && defined HAS_USUAL_PREFIX)
// A shared library has the plain names. An importer's header turns those into the names that it will call.
#define FMI(type, name) FMI2_Export type fmi2##name
#elif defined HAS_USUAL_PREFIX && defined __ELF__ && defined __PIC__ && !defined __PIE__
// This is probably for a shared library too, so it has both names. The plain ones are weak, and so do not clash.
#define FMI(type, name) WEAK_ALIAS(fmi2##name, PREFIXED(MODEL_PREFIX, name)) type PREFIXED(MODEL_PREFIX, name)
#else
#define FMI(type, name) FMI2_Export type PREFIXED(FMI2_FUNCTION_PREFIX, name)
#endif
