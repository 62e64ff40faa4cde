/* A stack for a child that shares our memory. Such children take turns: only the last outlives its parent's wait. */
#pragma once

/* Its top, as clone wants it. */
void *spare_stack(void);
