//! Handing sockets and files between Python and Rust, which differs between systems.

#[cfg(unix)]
pub use self::unix::{Socket, adopt_socket, release_file};
#[cfg(windows)]
pub use self::windows::{Socket, adopt_socket, release_file};

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::os::fd::{FromRawFd, IntoRawFd};
    pub use std::os::unix::net::UnixStream as Socket;

    use pyo3::prelude::*;

    /// Takes over a `socket.socket`.
    pub fn adopt_socket(socket: &Bound<'_, PyAny>) -> PyResult<Socket> {
        let descriptor = socket.call_method0("detach")?.extract::<u32>()?;
        // SAFETY: Python has given the descriptor up, and it is not negative.
        Ok(unsafe { Socket::from_raw_fd(descriptor.cast_signed()) })
    }

    /// A descriptor of the file, for Python to close.
    pub fn release_file(file: File) -> PyResult<i32> {
        Ok(file.into_raw_fd())
    }
}

#[cfg(windows)]
mod windows {
    use std::fs::File;
    pub use std::net::TcpStream as Socket;
    use std::os::windows::io::{FromRawSocket, IntoRawHandle};

    use pyo3::prelude::*;

    /// Takes over a `socket.socket`.
    pub fn adopt_socket(socket: &Bound<'_, PyAny>) -> PyResult<Socket> {
        let handle = socket.call_method0("detach")?.extract()?;
        // SAFETY: Python has given the socket up.
        let socket = unsafe { Socket::from_raw_socket(handle) };
        socket.set_nodelay(true)?;
        Ok(socket)
    }

    /// A descriptor of the file, for Python to close. Only Python's own C runtime can make one.
    pub fn release_file(file: File) -> PyResult<i32> {
        let handle = file.into_raw_handle().addr();
        Python::attach(|py| {
            py.import("msvcrt")?.call_method1("open_osfhandle", (handle, 0))?.extract()
        })
    }
}
