// Leaving and taking the GIL.
//
// Once the interpreter is exiting, it ends a daemon thread that asks for the GIL, by unwinding its
// stack. C++ aborts the process when that reaches a destructor. So here the thread sleeps instead,
// until the process ends, as it does in Python 3.14 itself.
#pragma once

#include <nanobind/nanobind.h>
#include <pthread.h>

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <thread>
#include <utility>

#include "support/interrupt.hpp"

namespace symtensor::python {

namespace nb = nanobind;

/// Only this thread runs Python's signal handlers.
inline unsigned long main_thread = 0;
/// The calls of this module that run without the GIL: on all threads, and on this one.
inline std::atomic<int> unlocked_calls = 0;
inline thread_local int own_unlocked_calls = 0;
inline std::atomic<bool> has_exited = false;

[[noreturn]] inline void sleep_until_exit() {
  unlocked_calls -= own_unlocked_calls;
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

/// Runs a function of Python's C interface that may wait for the GIL.
template <class Call>
auto unless_exiting(const Call& call) {
  try {
    return call();
  } catch (...) {
    sleep_until_exit();
  }
}

class WithoutGil {
 public:
  WithoutGil() {
    ++unlocked_calls;
    ++own_unlocked_calls;
    state_ = PyEval_SaveThread();
  }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    --own_unlocked_calls;
    --unlocked_calls;
    unless_exiting([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_;
};

/// Meanwhile the exit does not wait for this thread: Python may leave it blocked for good, as on
/// the lock of an import whose thread has been ended.
class WithGil {
 public:
  WithGil() {
    unlocked_calls -= suspended_;
    if (Py_IsInitialized() == 0 && PyThread_get_thread_ident() != main_thread) sleep_until_exit();
    state_ = unless_exiting(PyGILState_Ensure);
  }
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil() {
    own_unlocked_calls = suspended_;
    unlocked_calls += suspended_;
    PyGILState_Release(state_);
  }

 private:
  int suspended_ = std::exchange(own_unlocked_calls, 0);
  PyGILState_STATE state_;
};

/// `function(arguments...)`, which may let go of the GIL and take it again.
template <class... Arguments>
nb::object call_python(nb::handle function, Arguments&&... arguments) {
  const nb::tuple packed = nb::make_tuple(std::forward<Arguments>(arguments)...);
  PyObject* result =
      unless_exiting([&] { return PyObject_CallObject(function.ptr(), packed.ptr()); });
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

/// While it lives, Ctrl-C stops the work, and so does the end of the interpreter.
class Interruptible {
  static void check() {
    if (has_exited) throw std::runtime_error("the interpreter has exited");
    if (PyThread_get_thread_ident() != main_thread) return;
    const WithGil gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  }

  detail::Interruption interruption_{check};
};

/// `work()`, for a bound function that needs the GIL before or after it.
template <class Work>
auto unlocked(const Work& work) {
  const Interruptible interruptible;
  const WithoutGil released;
  return work();
}

/// Call it once, as the module loads.
inline void watch_interpreter() {
  main_thread = nb::cast<unsigned long>(
      nb::module_::import_("threading").attr("main_thread")().attr("ident"));
  pthread_atfork(nullptr, nullptr, [] {
    main_thread = PyThread_get_thread_ident();
    unlocked_calls = own_unlocked_calls;
  });
  // BLAS frees its buffers next, so daemon threads must be out of it.
  Py_AtExit([] {
    has_exited = true;
    while (unlocked_calls > own_unlocked_calls) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });
}

/// Guards for bound functions. A call that writes in place, or that other ranks wait for, must not
/// stop halfway.
using Unlocked = nb::call_guard<WithoutGil>;
using UnlockedAndInterruptible = nb::call_guard<Interruptible, WithoutGil>;

}  // namespace symtensor::python
