//! Copies each file of one folder to another, in capitals.

mod blob;

wit_bindgen::generate!({ world: "app", generate_all });

fn shout(source: &str, destination: &str) -> Result<(), blob::Error> {
    for name in blob::list(source)? {
        let content = blob::read(&blob::join(source, &name)?)?;
        blob::write(&blob::join(destination, &name)?, &content.to_ascii_uppercase())?;
    }
    Ok(())
}

struct App;

export!(App);

impl exports::wasi::cli::run::Guest for App {
    fn run() -> Result<(), ()> {
        let [_, source, destination] = &wasi::cli::environment::get_arguments()[..] else {
            eprintln!("the arguments are SOURCE DESTINATION");
            return Err(());
        };
        shout(source, destination).map_err(|error| {
            eprintln!("{}: {}", error.path.unwrap_or_default(), error.message);
        })
    }
}
