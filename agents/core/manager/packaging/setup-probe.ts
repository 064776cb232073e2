/**
 * A program for Python 2.7 or 3. It runs the setup.py of its working folder with a stand-in for `setup`, so that
 * nothing is built or installed, and prints a line of JSON with the arguments. Most agents compute them.
 */
export const SETUP_PROBE = `
import json, os, runpy, sys, types

def find_packages(where='.', *more, **named):
    found = []
    for folder, inner, _ in os.walk(where):
        inner[:] = sorted(name for name in inner if os.path.isfile(os.path.join(folder, name, '__init__.py')))
        found += [os.path.relpath(os.path.join(folder, name), where).replace(os.sep, '.') for name in inner]
    return found

def setup(**given):
    keys = 'name', 'version', 'packages', 'py_modules', 'package_dir', 'entry_points'
    about = dict((key, given[key]) for key in keys if given.get(key) is not None)
    about.update(python=sys.executable, major=sys.version_info[0], version=str(about.get('version', '0.0.0')))
    print('\\nplenum-setup ' + json.dumps(about))

try:
    import setuptools
except ImportError:
    setuptools = sys.modules['setuptools'] = types.ModuleType('setuptools')
    setuptools.find_packages = find_packages
setuptools.setup = setup
sys.argv = ['setup.py']
sys.path.insert(0, os.getcwd())
runpy.run_path(os.path.abspath('setup.py'), run_name='__main__')
`;
