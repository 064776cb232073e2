// A slow or failing SD card under one folder, for a process and its children. See card.ts.
//
// Bun's node:fs makes its open, write and pwrite system calls without libc, so replacing libc's functions would miss
// them. This library installs a seccomp filter instead, and a thread of its own answers each call that the filter stops.
// It does not see stores through a shared mapping, which is how SQLite changes its -shm files.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/fs.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

// Mapped from the file that CARD_KNOBS names. card.ts has the same order, and says what each one means.
static volatile struct {
  int64_t sync_ms, sync_every, write_errno, sync_errno, read_only, fail_from, fail_count, fail_errno;
  int64_t read_errno, bad_byte, spares_plain_reads;
  int64_t operations, syncs, failures;
  char only[64];
} *knobs;

// An entry of the file that CARD_LOG names is this header, a path relative to the folder, and data.
enum kind { CREATE, WRITE, TRUNCATE, EXTEND, SYNC, RENAME, LINK, REMOVE, MKDIR };
struct entry { int64_t kind, number, path_size, data_size; };

typedef struct seccomp_notif call;
struct slow_sync { uint64_t id; int64_t began; int error; char path[PATH_MAX]; };

static char folder[PATH_MAX];
static int listener = -1, log_fd = -1;
static sem_t installed;

static void record(enum kind kind, const char *path, int64_t number, const void *data, size_t size) {
  if (log_fd < 0) return;
  struct entry entry = {kind, number, strlen(path), size};
  struct iovec parts[] = {{&entry, sizeof entry}, {(void *)path, strlen(path)}, {(void *)data, size}};
  if (writev(log_fd, parts, 3) < 0) abort();
}

static int64_t log_size(void) {
  struct stat status;
  return log_fd >= 0 && fstat(log_fd, &status) == 0 ? status.st_size : 0;
}

// With no error, the kernel goes on to make the real call.
static void answer(uint64_t id, int error) {
  struct seccomp_notif_resp reply = {.id = id, .error = -error, .flags = error ? 0 : SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &reply);
}

static ssize_t read_memory(call *c, uint64_t address, void *into, size_t size) {
  struct iovec local = {into, size}, remote = {(void *)address, size};
  return process_vm_readv(c->pid, &local, 1, &remote, 1, 0);
}

// Makes an absolute path relative to the folder, or returns 0 if it is outside.
static int make_relative(char *path) {
  size_t length = strlen(folder);
  if (strncmp(path, folder, length) || (path[length] && path[length] != '/')) return 0;
  char *rest = path + length + (path[length] == '/');
  memmove(path, rest, strlen(rest) + 1);
  return 1;
}

static int path_of_fd(call *c, int fd, char *path) {
  char link[64];
  snprintf(link, sizeof link, "/proc/%d/fd/%d", c->pid, fd);
  ssize_t length = readlink(link, path, PATH_MAX - 1);
  path[length > 0 ? length : 0] = 0;
  return make_relative(path);
}

static int path_of_name(call *c, int dir_fd, uint64_t address, char *path) {
  char name[PATH_MAX] = {0}, whole[PATH_MAX + 64];
  if (read_memory(c, address, name, sizeof name - 1) <= 0 || !name[0]) return 0;
  if (name[0] == '/') snprintf(whole, sizeof whole, "%s", name);
  else if (dir_fd == AT_FDCWD) snprintf(whole, sizeof whole, "/proc/%d/cwd/%s", c->pid, name);
  else snprintf(whole, sizeof whole, "/proc/%d/fd/%d/%s", c->pid, dir_fd, name);
  char *last = strrchr(whole, '/');
  *last = 0;
  if (!realpath(whole, path) || strlen(path) + strlen(last + 1) + 2 > PATH_MAX) return 0;
  strcat(strcat(path, "/"), last + 1);
  return make_relative(path);
}

// Returns -1 if there is no such file.
static int64_t size_of(const char *path) {
  char whole[2 * PATH_MAX];
  struct stat status;
  snprintf(whole, sizeof whole, "%s/%s", folder, path);
  return lstat(whole, &status) ? -1 : status.st_size;
}

static int is_chosen(const char *path) { return strstr(path, (const char *)knobs->only) != NULL; }

// Counts an operation, and returns the error that it is to fail with, or 0.
static int error_for(const char *path, int64_t error) {
  if (!is_chosen(path)) return 0;
  int64_t past = ++knobs->operations - knobs->fail_from;
  if (knobs->fail_from && past >= 0 && past < knobs->fail_count) error = knobs->fail_errno;
  knobs->failures += error != 0;
  return error;
}

static int change_error(const char *path, int64_t error) { return error_for(path, knobs->read_only ? EROFS : error); }

// A sync is logged when it ends, with the log's size at its start, since it covers only the writes before that.
static void *finish_sync(void *argument) {
  struct slow_sync *sync = argument;
  for (int64_t waited = 0; waited < knobs->sync_ms; waited += 10) usleep(10000);
  if (!sync->error) record(SYNC, sync->path, sync->began, NULL, 0);
  answer(sync->id, sync->error);
  free(sync);
  return NULL;
}

#define ANSWERED_LATER -1

static int on_sync(call *c) {
  char path[PATH_MAX];
  if (!path_of_fd(c, c->data.args[0], path)) return 0;
  int error = error_for(path, knobs->sync_errno);
  if (!is_chosen(path) || ++knobs->syncs % (knobs->sync_every ?: 1) || !knobs->sync_ms) {
    if (!error) record(SYNC, path, log_size(), NULL, 0);
    return error;
  }
  struct slow_sync *sync = malloc(sizeof *sync);
  *sync = (struct slow_sync){c->id, log_size(), error};
  strcpy(sync->path, path);
  pthread_t thread;
  if (pthread_create(&thread, NULL, finish_sync, sync)) abort();
  pthread_detach(thread);
  return ANSWERED_LATER;
}

static int64_t position_of(call *c, unsigned *flags) {
  char info[64];
  long position = 0;
  snprintf(info, sizeof info, "/proc/%d/fdinfo/%d", c->pid, (int)c->data.args[0]);
  FILE *file = fopen(info, "re");
  if (!file || fscanf(file, "pos: %ld flags: %o", &position, flags) != 2) abort();
  fclose(file);
  return position;
}

// The bad byte stays with the file that first had the chosen name, so a file that takes its place is sound.
static int has_bad_byte(call *c, const char *path, int64_t offset) {
  static ino_t bad_file;
  char link[64];
  struct stat status;
  snprintf(link, sizeof link, "/proc/%d/fd/%d", c->pid, (int)c->data.args[0]);
  if (stat(link, &status)) return 0;
  if (!bad_file && !strcmp(path, (const char *)knobs->only)) bad_file = status.st_ino;
  int64_t bad = knobs->bad_byte;
  return status.st_ino == bad_file && bad < status.st_size && offset <= bad && bad < offset + (int64_t)c->data.args[2];
}

// `offset` is negative for a read at the file's own position.
static int on_read(call *c, int64_t offset) {
  char path[PATH_MAX];
  unsigned flags;
  if (!knobs->read_errno || (offset < 0 && knobs->spares_plain_reads) || !path_of_fd(c, c->data.args[0], path)) return 0;
  int fails = knobs->bad_byte < 0 ? is_chosen(path) : has_bad_byte(c, path, offset < 0 ? position_of(c, &flags) : offset);
  knobs->failures += fails;
  return fails ? knobs->read_errno : 0;
}

// `offset` is negative for a write at the file's own position.
static int on_write(call *c, int is_vector, int64_t offset) {
  char path[PATH_MAX];
  if (!path_of_fd(c, c->data.args[0], path)) return 0;
  int error = change_error(path, knobs->write_errno);
  if (error || log_fd < 0) return error;

  unsigned flags = 0;
  int64_t position = position_of(c, &flags);
  if (flags & O_APPEND) offset = size_of(path);
  else if (offset < 0) offset = position;

  for (uint64_t index = 0; index < (is_vector ? c->data.args[2] : 1); index++) {
    struct iovec part = {(void *)c->data.args[1], c->data.args[2]};
    if (is_vector) read_memory(c, c->data.args[1] + index * sizeof part, &part, sizeof part);
    void *data = malloc(part.iov_len);
    read_memory(c, (uint64_t)part.iov_base, data, part.iov_len);
    record(WRITE, path, offset, data, part.iov_len);
    offset += part.iov_len;
    free(data);
  }
  if (flags & O_DSYNC) record(SYNC, path, log_size(), NULL, 0);
  return 0;
}

static int on_resize(enum kind kind, const char *path, int64_t size) {
  int needs_room = kind == EXTEND || knobs->write_errno != ENOSPC;
  int error = change_error(path, needs_room ? knobs->write_errno : 0);
  if (!error) record(kind, path, size, NULL, 0);
  return error;
}

static int on_open(call *c, int dir_fd, uint64_t name, int flags) {
  char path[PATH_MAX];
  if (!path_of_name(c, dir_fd, name, path)) return 0;
  int64_t size = size_of(path);
  if (size >= 0 && flags & O_EXCL) return 0;
  if (size > 0 && flags & O_TRUNC) return on_resize(TRUNCATE, path, 0);
  if (size >= 0) return knobs->read_only && is_chosen(path) ? EROFS : 0;
  if (!(flags & O_CREAT)) return 0;
  int error = change_error(path, 0);
  if (!error) record(CREATE, path, 0, NULL, 0);
  return error;
}

static int on_name(call *c, enum kind kind, int dir_fd, uint64_t name) {
  char path[PATH_MAX];
  if (!path_of_name(c, dir_fd, name, path) || (size_of(path) >= 0) == (kind == MKDIR)) return 0;
  int error = change_error(path, 0);
  if (!error) record(kind, path, 0, NULL, 0);
  return error;
}

static int on_move(call *c, enum kind kind, int from_fd, uint64_t from_name, int to_fd, uint64_t to_name) {
  char from[PATH_MAX], to[PATH_MAX];
  if (!path_of_name(c, from_fd, from_name, from) || !path_of_name(c, to_fd, to_name, to) || size_of(from) < 0) return 0;
  int error = change_error(to, 0);
  if (!error) record(kind, from, 0, to, strlen(to));
  return error;
}

static int on_call(call *c) {
  __u64 *a = c->data.args;
  char path[PATH_MAX];
  switch (c->data.nr) {
  case SYS_fsync: case SYS_fdatasync: return on_sync(c);
  case SYS_read: return on_read(c, -1);
  case SYS_pread64: return on_read(c, a[3]);
  case SYS_write: return on_write(c, 0, -1);
  case SYS_writev: return on_write(c, 1, -1);
  case SYS_pwrite64: return on_write(c, 0, a[3]);
  case SYS_pwritev: case SYS_pwritev2: return on_write(c, 1, a[3]);
  case SYS_ftruncate: return path_of_fd(c, a[0], path) ? on_resize(TRUNCATE, path, a[1]) : 0;
  case SYS_truncate: return path_of_name(c, AT_FDCWD, a[0], path) ? on_resize(TRUNCATE, path, a[1]) : 0;
  case SYS_fallocate: return path_of_fd(c, a[0], path) ? on_resize(EXTEND, path, a[1] ? 0 : a[2] + a[3]) : 0;
  case SYS_openat: return on_open(c, a[0], a[1], a[2]);
  case SYS_mkdirat: return on_name(c, MKDIR, a[0], a[1]);
  case SYS_unlinkat: return on_name(c, REMOVE, a[0], a[1]);
  case SYS_renameat: case SYS_renameat2: return on_move(c, RENAME, a[0], a[1], a[2], a[3]);
  case SYS_linkat: return on_move(c, LINK, a[0], a[1], a[2], a[3]);
#ifdef SYS_open
  case SYS_open: return on_open(c, AT_FDCWD, a[0], a[1]);
  case SYS_mkdir: return on_name(c, MKDIR, AT_FDCWD, a[0]);
  case SYS_unlink: case SYS_rmdir: return on_name(c, REMOVE, AT_FDCWD, a[0]);
  case SYS_rename: return on_move(c, RENAME, AT_FDCWD, a[0], AT_FDCWD, a[1]);
  case SYS_link: return on_move(c, LINK, AT_FDCWD, a[0], AT_FDCWD, a[1]);
#endif
  case SYS_bind: {
    sa_family_t family = 0;
    read_memory(c, a[1], &family, sizeof family);
    uint64_t name = a[1] + offsetof(struct sockaddr_un, sun_path);
    int is_file = family == AF_UNIX && path_of_name(c, AT_FDCWD, name, path);
    return is_file && knobs->read_only && is_chosen(path) ? EROFS : 0;
  }
  // Copies within the kernel are refused as unsupported, so that the caller falls back on plain writes.
  case SYS_ioctl: return path_of_fd(c, a[0], path) ? EOPNOTSUPP : 0;
  case SYS_sendfile: return path_of_fd(c, a[0], path) ? EINVAL : 0;
  case SYS_copy_file_range: return path_of_fd(c, a[2], path) ? EXDEV : 0;
  }
  return 0;
}

static void *answer_calls(void *unused) {
  sem_wait(&installed);
  while (listener >= 0) {
    call c = {0};
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &c)) continue;
    int error = on_call(&c);
    if (error != ANSWERED_LATER) answer(c.id, error);
  }
  return unused;
}

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define NOTIFY BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF)
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define STOP(name) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1), NOTIFY
#define STOP_IF(name, index, test, value) \
  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 4), LOAD(args[index]), BPF_JUMP(BPF_JMP | test | BPF_K, value, 0, 1), NOTIFY, ALLOW
#define CHANGING (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)

// Stopping every read slows the process, so the first rules are left out unless CARD_READS is set.
#define READ_RULES 8
static struct sock_filter rules[] = {
  LOAD(nr), STOP_IF(read, 0, BPF_JGT, STDERR_FILENO), STOP(pread64),
  LOAD(nr), STOP_IF(write, 0, BPF_JGT, STDERR_FILENO), STOP_IF(openat, 2, BPF_JSET, CHANGING), STOP_IF(ioctl, 1, BPF_JEQ, FICLONE),
  STOP(fsync), STOP(fdatasync), STOP(writev), STOP(pwrite64), STOP(pwritev), STOP(pwritev2), STOP(ftruncate), STOP(truncate),
  STOP(fallocate), STOP(mkdirat), STOP(unlinkat), STOP(renameat), STOP(renameat2), STOP(linkat), STOP(bind), STOP(sendfile),
  STOP(copy_file_range),
#ifdef SYS_open
  STOP_IF(open, 1, BPF_JSET, CHANGING), STOP(mkdir), STOP(unlink), STOP(rmdir), STOP(rename), STOP(link),
#endif
  ALLOW,
};

static void give_up(const char *what) {
  fprintf(stderr, "card.c: %s: %s\n", what, strerror(errno));
  _exit(125);
}

__attribute__((constructor)) static void install(void) {
  if (!getenv("CARD_KNOBS") || !getenv("CARD_FOLDER")) return;
  // The Node build starts as a shell script. An exec would keep the filter, and end the thread that answers for it.
  struct stat own, shell;
  if (!stat("/proc/self/exe", &own) && !stat("/bin/sh", &shell) && own.st_ino == shell.st_ino) return;
  snprintf(folder, sizeof folder, "%s", getenv("CARD_FOLDER"));
  int fd = open(getenv("CARD_KNOBS"), O_RDWR);
  knobs = mmap(NULL, sizeof *knobs, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (knobs == MAP_FAILED) give_up("mapping the knobs");
  close(fd);
  if (getenv("CARD_LOG")) log_fd = open(getenv("CARD_LOG"), O_WRONLY | O_APPEND | O_CLOEXEC);

  // The thread starts before the filter, so that its own calls are not stopped, and it takes none of the signals.
  sigset_t all, before;
  pthread_t thread;
  sigfillset(&all);
  sem_init(&installed, 0, 0);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_create(&thread, NULL, answer_calls, NULL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);

  // As with a real disk, only a fatal signal ends the wait. That takes Linux 5.19.
  int flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
  int first = getenv("CARD_READS") ? 0 : READ_RULES;
  struct sock_fprog program = {sizeof rules / sizeof *rules - first, rules + first};
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
  // EBUSY means that this is a child, whose calls its parent's thread already answers.
  if (listener < 0 && errno != EBUSY) give_up("installing the seccomp filter");
  sem_post(&installed);
}
