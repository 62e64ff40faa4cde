/* Connections to named hosts, which the monitor carries between a socket of the command's and one of its own. */
#pragma once

#include "monitor/names/dial.h"
#include "monitor/tell.h"

/* Takes over both sockets. inode is that of the command's, and the outer one may still be connecting. */
void tunnel_open(struct culprit culprit, ino_t inode, int inner, int outer, const struct dial *dial);
/* Where the command's socket asked to be connected. False if it has no tunnel. */
bool tunnel_destination(ino_t inode, struct endpoint *endpoint, uint32_t *scope);
/* Waits until what the command sent last has been delivered, as the kernel would go on to do. */
void tunnels_drain(void);
