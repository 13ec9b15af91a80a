//! A running `blob-path serve`.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::Shell;

pub struct Server {
    pub address: String,
    child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Server {
    pub fn start(shell: &Shell, handler: &str, flags: &[&str]) -> Self {
        let mut command = shell.command(&["serve", &super::built(handler), "--listen=127.0.0.1:0"]);
        let mut child = command.args(flags).spawn().unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        let mut server = Self { address: String::new(), child, stderr };
        let line = server.next_message();
        server.address = line.strip_prefix("listening on http://").expect(&line).into();
        server
    }

    pub fn url(&self, target: &str) -> String {
        format!("http://{}{target}", self.address)
    }

    /// Waits for a line on stderr.
    pub fn next_message(&mut self) -> String {
        let mut line = String::new();
        self.stderr.read_line(&mut line).unwrap();
        line.trim_end().into()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// It must end with status 0 and nothing more to say.
    pub fn assert_ends_cleanly(mut self) {
        let mut rest = String::new();
        self.stderr.read_to_string(&mut rest).unwrap();
        assert_eq!((self.child.wait().unwrap().code(), rest.as_str()), (Some(0), ""));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
