/*
 * The launch in which the command is a descendant, and does not take the launcher's place:
 *
 *     waiter ──► monitor ──► command
 *
 * The waiter stands in for the command towards whoever started it. The monitor adopts every orphan, so it can find and
 * answer for the whole tree, even after the command and the waiter are gone.
 */
#pragma once

#include "launch/stage.h"

/* Runs with all signals blocked. Returns only if it failed. */
bool supervisor_launch(struct stage *stage);
