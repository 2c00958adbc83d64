/* The part of CPython's stable ABI that cffi's generated code calls.
 *
 * An installed Python's own headers describe one machine, so they cannot serve another. These
 * declarations hold on every machine and in every release, and no object's layout is among them.
 * If cffi comes to call something else, the build stops at its name.
 */
#include <assert.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#include <malloc.h> /* for alloca */
#define IMPORTED __declspec(dllimport) extern
#define PyMODINIT_FUNC __declspec(dllexport) PyObject *
#else
#include <alloca.h>
#define IMPORTED __attribute__((visibility("default"))) extern
#define PyMODINIT_FUNC PyObject *
#endif

typedef intptr_t Py_ssize_t;
typedef struct PyObject PyObject;
typedef struct PyThreadState PyThreadState;

/* cross.py makes Windows' import library from these lines. */
IMPORTED PyObject _Py_NoneStruct;
IMPORTED int PyArg_UnpackTuple(PyObject *, const char *, Py_ssize_t, Py_ssize_t, ...);
IMPORTED PyObject *PyBool_FromLong(long);
IMPORTED PyObject *PyErr_Occurred(void);
IMPORTED void PyEval_RestoreThread(PyThreadState *);
IMPORTED PyThreadState *PyEval_SaveThread(void);
IMPORTED PyObject *PyImport_ImportModule(const char *);
IMPORTED PyObject *PyLong_FromLong(long);
IMPORTED PyObject *PyLong_FromLongLong(long long);
IMPORTED PyObject *PyLong_FromUnsignedLong(unsigned long);
IMPORTED PyObject *PyLong_FromUnsignedLongLong(unsigned long long);
IMPORTED PyObject *PyLong_FromVoidPtr(void *);
IMPORTED PyObject *PyObject_CallMethod(PyObject *, const char *, const char *, ...);
IMPORTED void PyObject_Free(void *);
IMPORTED void *PyObject_Malloc(size_t);
IMPORTED void Py_DecRef(PyObject *);
IMPORTED void Py_FatalError(const char *);
IMPORTED void Py_IncRef(PyObject *);

#define Py_None (&_Py_NoneStruct)
#define Py_INCREF Py_IncRef
#define Py_DECREF Py_DecRef
#define Py_XDECREF Py_DecRef /* which accepts NULL */
/* clang-format off */
#define Py_BEGIN_ALLOW_THREADS { PyThreadState *saved_thread = PyEval_SaveThread();
#define Py_END_ALLOW_THREADS PyEval_RestoreThread(saved_thread); }
/* clang-format on */
