/* The terms that processes are under, and which process is under which. For the loop's thread. */
#pragma once

#include "monitor/library/notes.h"
#include "monitor/library/state_plan.h"

struct state {
    uint64_t number;
    struct terms terms;
    struct state_plan *plan; /* made when it is first needed */
    unsigned absences;       /* the number of collections in a row that found no process under it */
};

/* Whether any process has made a call of the library. */
bool states_exist(void);
/* The caller's, or NULL if that cannot be told. note is the one on its process, or NULL. */
struct state *states_find(const struct request *request, const struct process_note *note);
/* Puts the caller's process under these terms. May free any other state. NULL if it cannot be done. */
struct state *states_enter(struct request *request, const struct terms *terms);
/* Whether a child of the caller would be born under its terms. */
bool states_can_pass_on(const struct request *request, struct process_note *note);
