@echo off
rem Installs this checkout into .venv, on Windows. An argument names extras, such as [test].
setlocal
cd /d "%~dp0.."
if exist .venv\Scripts\pip.exe goto install

set "NEW_ENOUGH=import sys; sys.exit(sys.version_info < (3, 11))"
if defined PYTHON goto named
py -3 -c "%NEW_ENOUGH%" >nul 2>nul
if "%ERRORLEVEL%"=="0" goto launcher
set "PYTHON=python"

:named
"%PYTHON%" -c "%NEW_ENOUGH%" >nul 2>nul
if not "%ERRORLEVEL%"=="0" goto no_python
"%PYTHON%" -m venv .venv
goto made

:launcher
py -3 -m venv .venv

:made
if not "%ERRORLEVEL%"=="0" exit /b 1

:install
echo Installing canwire into .venv. 1>&2
.venv\Scripts\python.exe -m pip install --quiet --editable ".%~1"
if not "%ERRORLEVEL%"=="0" exit /b 1
.venv\Scripts\canwire.exe --version
exit /b %ERRORLEVEL%

:no_python
echo canwire needs Python 3.11 or later. Install it from python.org, and run this again. 1>&2
exit /b 1
