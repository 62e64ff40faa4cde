/* The kernel opens a program's interpreter and loader with no call for the monitor to hear. */
#pragma once

#include "monitor/files/location.h"

/* Gives 0 if each that the program leads to may be executed, and otherwise the negated errno. */
int interpreters_check(struct request *request, const struct location *program);
