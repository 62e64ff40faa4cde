/*
 * Copies of the command's sockets, for hosts that refuse pidfd_getfd. A copy keeps its socket open, so it is dropped
 * once the socket can take no other address, or once no process inside has it.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Takes over the descriptor. The socket was last seen under this number in this thread. */
void kept_add(int fd, pid_t tid, int number);
/* Gives a new descriptor for a socket that has just been seen there, or a negated errno. */
int kept_find(ino_t inode, pid_t tid, int number);
void kept_drop(ino_t inode);
void kept_drop_when_connected(ino_t inode);

/* Drops the copies of sockets that the command has closed. Gives whether there were any. */
bool kept_sweep(void);
/* Sweeps if that is due. Gives the milliseconds until it is due again, or -1. For the loop's thread. */
int kept_watch(void);
