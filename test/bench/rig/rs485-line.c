// An RS-485 line with its true timing, on a pseudo-terminal: each unit answers reads of registers, as soon as the standard allows.
//
//   ./rs485-line LINK BAUD
//
// Characters have 10 bits. On SIGTERM it prints the count of requests that came before the line had been silent for long enough.
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static long early;
static void finish(int signal) { printf("%ld\n", early), exit(0); }

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

// A sleep may be late, so the last stretch is spun.
static void wait_until(double time) {
  if (time - now() > 0.0004) usleep(1e6 * (time - now() - 0.0003));
  while (now() < time) continue;
}

int main(int argc, char **argv) {
  if (argc != 3) return fprintf(stderr, "usage: %s LINK BAUD\n", argv[0]), 2;
  double character = 10.0 / atoi(argv[2]), silence = atoi(argv[2]) > 19200 ? 0.00175 : 3.5 * character, free_at = 0;
  int line = posix_openpt(O_RDWR | O_NOCTTY);
  struct termios raw;
  if (grantpt(line) || unlockpt(line) || symlink(ptsname(line), argv[1])) return perror("pty"), 1;
  int far_end = open(argv[1], O_RDWR | O_NOCTTY);
  tcgetattr(far_end, &raw), cfmakeraw(&raw), tcsetattr(far_end, TCSANOW, &raw);
  signal(SIGTERM, finish);

  for (uint8_t request[8], reply[256], count = 0; read(line, request, 8) == 8; count++) {
    double time = now();
    early += time < free_at;
    int length = 3 + 2 * request[5];
    reply[0] = request[0], reply[1] = request[1], reply[2] = length - 3;
    for (int at = 3; at < length; at++) reply[at] = count + at;
    uint16_t crc = 0xffff;
    for (int at = 0; at < length; at++) {
      crc ^= reply[at];
      for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
    }
    reply[length++] = crc, reply[length++] = crc >> 8;
    time += 8 * character + silence;
    // A UART hands bytes over when its FIFO has eight.
    for (int sent = 0; sent < length; sent += 8) {
      int size = length - sent < 8 ? length - sent : 8;
      wait_until(time += size * character);
      free_at = time + silence;
      if (write(line, reply + sent, size) < 0) return 1;
    }
  }
}
